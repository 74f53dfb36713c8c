"""A forest as it is asked for and answered."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from wearline.core import limits
from wearline.core.fields import Name
from wearline.kinds.evidence import VerdictOut
from wearline.kinds.model_request import RenewalRequest


class ForestIn(RenewalRequest):
    """Survival trees on age, attributes, and each reading's level, change and recent past."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "forest"}]})

    kind: Literal["forest"]
    readings: list[Name] | None = Field(
        default=None, max_length=limits.MEASUREMENTS, description="The measurements to use. Left out, all of them."
    )
    attributes: list[Name] | None = Field(default=None, max_length=limits.ATTRIBUTES, description="Likewise.")

    @field_validator("readings", "attributes")
    @classmethod
    def _each_once(cls, names: list[str] | None) -> list[str] | None:
        return names and list(dict.fromkeys(names))

    def sources(self) -> list[str] | None:
        return self.readings


class LeadingCovariate(BaseModel):
    name: str


class WeibullByAge(BaseModel):
    beta: float
    eta: float


class ForestParameters(BaseModel):
    covariates: list[LeadingCovariate] = Field(description="Those with at least a twentieth of the importance.")
    trees: int
    trust: float = Field(description="How much of the say the trees have, from 0 to 1. Age alone has the rest.")
    by_age: WeibullByAge
    usual_interval: float = Field(description="Between the inspections on record.")


class RiskGroupOut(BaseModel):
    up_to: float = Field(description="The highest chance of failing within the usual interval.")
    inspections: float
    expected_failures: float = Field(description="Within that interval.")
    failures: float


class ForestEvidence(BaseModel):
    """All of it is from predictions for assets that the trees had not seen."""

    verdict: VerdictOut
    gain_over_age: float = Field(description="In log-likelihood. Chance alone seldom gives more than 2.5.")
    importance: dict[str, float] = Field(description="Each one's share in the warning of failures. Age has the rest.")
    risk_groups: list[RiskGroupOut]
    coverage: float | None = Field(description="Of the 90% interval of remaining life; null if it cannot be told.")


class ForestResult(BaseModel):
    parameters: ForestParameters | None = None
    evidence: ForestEvidence | None = None
