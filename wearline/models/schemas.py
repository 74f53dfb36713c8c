"""Models as they are answered."""

from pydantic import BaseModel, Field

from wearline.jobs.schemas import JobOut
from wearline.models.parameters import Parameters
from wearline.models.requests import ModelIn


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
    last_event: int = Field(description="The id of the newest event that the fleet then had.")
    last_inspection: int
    last_correction: int


class ModelSummaryOut(JobOut):
    request: ModelIn
    kind: str | None = Field(default=None, examples=["weibull_phm"])
    log_likelihood: float | None = Field(default=None, description="Null for a model made elsewhere, like the rest.")
    standard_errors: StandardErrors | None = None
    fitted_on: FittedOn | None = None


class ModelOut(ModelSummaryOut):
    parameters: Parameters | None = None


class FreshnessOut(BaseModel):
    """What the fleet has recorded since the model was fitted."""

    new_failures: int
    new_inspections: int
    corrections: int
    behind: bool = Field(description="Whether that is enough to fit it again.")
    message: str
