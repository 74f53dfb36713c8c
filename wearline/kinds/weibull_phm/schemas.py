"""A proportional hazards model as it is answered."""

from pydantic import BaseModel, Field

from engine.histories import Interpolation
from wearline.kinds.weibull_phm.evidence import EvidenceOut
from wearline.kinds.weibull_phm.parameters import Parameters
from wearline.kinds.weibull_phm.requests import TransitionsIn


class StandardErrors(BaseModel):
    beta: float | None = Field(description="Null when the shape was fixed.")
    eta: float | None
    log_eta: float | None
    gamma: dict[str, float | None] = Field(description="By covariate; a level of an attribute is `attribute=level`.")


class StepOut(BaseModel):
    action: str = Field(examples=["dropped"])
    covariate: str | None
    reason: str


class WeibullResult(BaseModel):
    parameters: Parameters | None = None
    standard_errors: StandardErrors | None = None
    interpolation: Interpolation | None = Field(default=None, description="As asked for, or as `auto` settled it.")
    transitions: TransitionsIn | None = Field(default=None, description="Likewise.")
    selection: list[StepOut] | None = Field(default=None, description="What `auto` did, and why.")
    evidence: EvidenceOut | None = None
