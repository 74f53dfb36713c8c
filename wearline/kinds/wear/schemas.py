"""A wear model as it is asked for and answered."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from wearline.core import limits
from wearline.core.fields import Name
from wearline.kinds.evidence import VerdictOut
from wearline.kinds.model_request import RenewalRequest


class WearIn(RenewalRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "wear"}]})

    kind: Literal["wear"]
    readings: list[Name] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.MEASUREMENTS,
        description="The measurements that may show wear; by default, all. Operating conditions always count.",
    )

    def sources(self) -> None:
        """Only the fleet knows which of its measurements are operating conditions, so all are loaded."""


class RangeOut(BaseModel):
    """An estimate, with its 95% range."""

    value: float
    lower: float
    upper: float


class WayOut(BaseModel):
    """One way of wearing out. Its curve is (exp(κ·vᵖ) − 1) / (exp(κ) − 1), with v the share gone of its wearing."""

    measurement: str | None = Field(description="That reaches its limit; null where the failures show the level.")
    limit: float | None
    share: float = Field(description="Of lives, among the ways with the same measurement and limit.")
    median_life: RangeOut
    life_spread: RangeOut = Field(description="The scale of ln(life) between lives.")
    steepness: RangeOut = Field(description="κ")
    power: RangeOut = Field(description="p")
    lead: RangeOut | None = Field(description="From the onset of wear to failure; null for wear that starts when new.")
    when_new: dict[str, float] = Field(description="Each typical reading, under the usual conditions.")
    at_failure: dict[str, float]
    attributes: dict[str, float] = Field(description="Times the life: for a level, or for one standard deviation more.")


class WearReadingOut(BaseModel):
    name: str
    scale: Literal["linear", "logarithmic"]
    follows_conditions: bool
    follows_oil_age: bool


class WearParametersOut(BaseModel):
    covariates: list[WearReadingOut] = Field(description="The measurements that show wear.")
    operating: list[str] = Field(description="The conditions that are allowed for.")
    regimes: int = Field(description="0 where the conditions vary continuously.")
    ways: list[WayOut]
    mean_life: float = Field(description="Of a new component left to fail.")
    trust: float = Field(description="The power of the readings' likelihood: below 1 where they fit only loosely.")
    age_share: float = Field(description="The weight of age alone in each prediction.")


class LinesOut(BaseModel):
    x: list[float | None] = Field(description="A null ends a line.")
    y: list[float | None]


class WearPathsOut(BaseModel):
    """One measurement against age, under the usual conditions."""

    failed: LinesOut
    others: LinesOut
    typical: LinesOut = Field(description="The curve of each way, in a life of its median length.")
    limits: list[float]


class WearEvidenceOut(BaseModel):
    """From the lives that the model was fitted to. A backtest holds lives out."""

    verdict: VerdictOut
    coverage: float | None = Field(description="Of the 90% ranges of life left.")
    gain: float | None = Field(description="In mean log score, over the same model with no readings.")
    misfits: float = Field(description="The share of inspections at which the readings did not fit.")
    without_warning: float | None = Field(description="The share of failures that no wear explains.")
    furthest: float | None = Field(description="The greatest share of the way to a limit that a life has gone.")
    predicted: LinesOut = Field(description="In lives that failed: the life truly left, and the mean predicted.")
    paths: dict[str, WearPathsOut]


class WearResult(BaseModel):
    parameters: WearParametersOut | None = None
    evidence: WearEvidenceOut | None = None
