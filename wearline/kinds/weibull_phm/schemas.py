"""A fitted model and the evidence on it, as they are stored and answered."""

from pydantic import BaseModel, Field

from engine.histories import Interpolation
from wearline.kinds.evidence import (
    HypothesisTestOut,
    ParameterOut,
    ReadingsOut,
    ResidualsOut,
    Series,
    SignificanceOut,
    StepOut,
    VerdictOut,
)
from wearline.kinds.weibull_phm.parameters import Parameters
from wearline.kinds.weibull_phm.requests import TransitionsIn


class EstimatesOut(BaseModel):
    beta: ParameterOut
    eta: ParameterOut
    gamma: dict[str, ParameterOut] = Field(description="By covariate; a level of an attribute is `attribute=level`.")
    shape: SignificanceOut = Field(description="Against β = 1.")
    covariates: dict[str, SignificanceOut] = Field(description="Each against γ = 0; an attribute's levels together.")
    all_covariates: SignificanceOut
    aic: float
    bic: float = Field(description="With the number of failures as its sample size.")


class GoodnessOfFitOut(BaseModel):
    kolmogorov_smirnov: HypothesisTestOut
    z: HypothesisTestOut
    proportionality: HypothesisTestOut = Field(description="That no covariate's effect changes with age.")
    proportionality_by_covariate: dict[str, HypothesisTestOut]


class IndependenceOut(BaseModel):
    covariates: list[str]
    test: HypothesisTestOut


class TransitionTestsOut(BaseModel):
    homogeneity: dict[str, HypothesisTestOut] = Field(description="That a reading moves alike within each age range.")
    independence: list[IndependenceOut] = Field(description="For every two readings that are not in one joint chain.")
    lives: int = Field(description="How many were tested: a sample, in a large fleet.")


class SurvivalOut(BaseModel):
    """The chance of reaching each age, from the first. Draw `kaplan_meier` and its 95% bounds as steps."""

    age: Series
    at_risk: list[int]
    kaplan_meier: Series
    lower: Series = Field(description="Null where the estimate is 1 or 0, like `upper`.")
    upper: Series
    model: Series = Field(description="From the model's mean hazard over the components at risk at each age.")


class CumulativeHazardOut(BaseModel):
    age: Series
    hazard: Series


class AverageHazardOut(BaseModel):
    """A point a range of age."""

    start: Series
    stop: Series
    failures: list[int]
    hazard: Series


class StratumOut(BaseModel):
    """One range or level of a covariate. On a logarithmic scale, proportional hazards are parallel."""

    label: str
    failures: int
    expected_failures: float | None
    cumulative: CumulativeHazardOut
    average: AverageHazardOut


class PlotsOut(BaseModel):
    residuals: ResidualsOut | None = Field(description="Cox-Snell residuals.")
    survival: SurvivalOut | None
    strata: dict[str, list[StratumOut]] | None = Field(description="By covariate.")
    reason: str | None = Field(description="Why the others are null.")


class EvidenceOut(BaseModel):
    verdict: VerdictOut
    estimates: EstimatesOut
    goodness_of_fit: GoodnessOfFitOut
    transitions: TransitionTestsOut
    readings: ReadingsOut
    plots: PlotsOut


class StandardErrors(BaseModel):
    beta: float | None = Field(description="Null when the shape was fixed.")
    eta: float | None
    log_eta: float | None
    gamma: dict[str, float | None] = Field(description="By covariate; a level of an attribute is `attribute=level`.")


class WeibullResult(BaseModel):
    parameters: Parameters | None = None
    standard_errors: StandardErrors | None = None
    usual_interval: float | None = Field(default=None, description="The median time between inspections on record.")
    interpolation: Interpolation | None = Field(default=None, description="As asked for, or as `auto` settled it.")
    transitions: TransitionsIn | None = Field(default=None, description="Likewise.")
    selection: list[StepOut] | None = Field(default=None, description="What `auto` did, and why.")
    evidence: EvidenceOut | None = None
