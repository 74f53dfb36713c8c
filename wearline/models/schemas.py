"""Models as they are answered."""

from pydantic import BaseModel, Field

from engine.histories import Interpolation
from engine.validation.verdict import Grade
from wearline.jobs.schemas import JobOut
from wearline.kinds.intensity.requests import AnyModelIn
from wearline.kinds.intensity.schemas import IntensityParameters, IntensityValues
from wearline.kinds.weibull_phm.evidence import EvidenceOut
from wearline.kinds.weibull_phm.parameters import Parameters
from wearline.kinds.weibull_phm.requests import TransitionsIn


class StandardErrors(BaseModel):
    beta: float | None = Field(description="Null when the shape was fixed.")
    eta: float | None
    log_eta: float | None
    gamma: dict[str, float | None] = Field(description="By covariate; a level of an attribute is `attribute=level`.")


class FittedOn(BaseModel):
    assets: int
    lives: int
    failures: int
    inspections: int
    expected_failures: float = Field(description="By the model, over the same time in service.")
    mean_life: float | None = Field(default=None, description="By a Weibull fit to age alone.")
    last_event: int = Field(description="The id of the newest event that the fleet then had.")
    last_inspection: int
    last_correction: int


class StepOut(BaseModel):
    action: str = Field(examples=["dropped"])
    covariate: str | None
    reason: str


class ModelSummaryOut(JobOut):
    request: AnyModelIn
    kind: str | None = Field(default=None, examples=["weibull_phm"])
    log_likelihood: float | None = Field(default=None, description="Null for a model made elsewhere, like the rest.")
    standard_errors: StandardErrors | IntensityValues | None = Field(default=None, union_mode="left_to_right")
    aic: float | None = Field(default=None, description="Lower is better, among models of the same lives.")
    verdict: Grade | None = Field(default=None, description="The grade in `evidence.verdict`.")
    fitted_on: FittedOn | None = None


class ModelOut(ModelSummaryOut):
    parameters: Parameters | IntensityParameters | None = None
    interpolation: Interpolation | None = Field(default=None, description="As asked for, or as `auto` settled it.")
    transitions: TransitionsIn | None = Field(default=None, description="Likewise.")
    selection: list[StepOut] | None = Field(default=None, description="What `auto` did, and why.")
    evidence: EvidenceOut | None = None


class FreshnessOut(BaseModel):
    """What the fleet has recorded since the model was fitted."""

    new_failures: int
    new_inspections: int
    corrections: int
    behind: bool = Field(description="Whether that is enough to fit it again.")
    message: str
