"""Intensity models and their comparisons as they are answered."""

from pydantic import BaseModel, Field, model_serializer

from engine.evidence.verdict import Grade
from engine.histories import Interpolation
from engine.kinds.intensity.form import Baseline, Clock
from wearline.core.errors import Problem
from wearline.jobs.schemas import JobOut, WarningOut
from wearline.kinds.evidence import (
    HypothesisTestOut,
    ParameterOut,
    ReadingsOut,
    ResidualsOut,
    SignificanceOut,
    StepOut,
    VerdictOut,
)
from wearline.kinds.intensity.requests import ComparisonIn

ByCovariate = dict[str, float | None]


class IntensityValues(BaseModel):
    """Estimates or their standard errors, with only the fields that the model has. Ages are in the fleet's unit."""

    beta: float | None = None
    eta: float | None = Field(default=None, description="Null where it is beyond a number's range.")
    intercept: float | None = None
    slope: float | None = None
    gamma: ByCovariate = Field(default={}, description="Of the multiplicative covariates.")
    additive_intercept: float | None = None
    alpha: ByCovariate = Field(default={}, description="Of the additive covariates.")
    omega: ByCovariate = Field(default={}, description="Of the covariates that accelerate time.")
    log_odds: ByCovariate = Field(default={}, description="Of the covariates that act on the odds.")
    tau: float | None = Field(default=None, description="The age taken off the clock.")
    epsilon: float | None = Field(default=None, description="The share of age that a repair takes back.")
    psi: float | None = None
    trend: float | None = None
    frailty_variance: float | None = None
    strata: dict[str, "IntensityValues"] = Field(default={}, description="By names such as `failure_number=2+`.")
    parts: dict[str, "IntensityValues"] = Field(default={}, description="By failure mode.")

    @model_serializer(mode="wrap")
    def _only_its_own(self, dump):  # type: ignore[no-untyped-def]  # a return type would replace the schema
        return {name: value for name, value in dump(self).items() if name in self.model_fields_set}


class ChosenCovariateOut(BaseModel):
    name: str
    expression: str | None


class IntensityParameters(IntensityValues):
    baseline: Baseline
    clock: Clock
    covariates: list[ChosenCovariateOut] = Field(default=[], description="Only where `auto` chose them.")


class NamedParameterOut(ParameterOut):
    """With its 95% interval. One at the end of its range has only a value."""

    name: str = Field(examples=["gamma"])
    covariate: str | None
    stratum: str | None
    part: str | None


class IntensityEstimatesOut(BaseModel):
    parameters: list[NamedParameterOut]
    covariates: dict[str, SignificanceOut] = Field(description="Each against having no effect, in any way or stratum.")
    aic: float
    bic: float = Field(description="With the number of failures as its sample size.")


class IntensityGoodnessOut(BaseModel):
    kolmogorov_smirnov: HypothesisTestOut
    z: HypothesisTestOut
    ageing: HypothesisTestOut = Field(description="That no trend in the asset's total age is left over.")
    assets_alike: HypothesisTestOut = Field(description="One-sided: that no asset keeps failing more than expected.")


class IntensityPlotsOut(BaseModel):
    residuals: ResidualsOut = Field(description="Cox-Snell residuals.")


class IntensityEvidenceOut(BaseModel):
    verdict: VerdictOut
    estimates: IntensityEstimatesOut
    goodness_of_fit: IntensityGoodnessOut
    readings: ReadingsOut
    plots: IntensityPlotsOut


class IntensityResult(BaseModel):
    parameters: IntensityParameters | None = None
    standard_errors: IntensityValues | None = None
    interpolation: Interpolation | None = None
    selection: list[StepOut] | None = None
    evidence: IntensityEvidenceOut | None = None


class CriteriaOut(BaseModel):
    """The first four rest on one forecast a life, at its last inspection before it failed or was removed."""

    endings: int
    squared_error: float | None = Field(description="Of the mean residual life, summed. Null where that is infinite.")
    width: float | None = Field(description="Of the bounds, summed.")
    inside: int = Field(description="Endings within their bounds.")
    forecasts: int = Field(description="At the start of each life and at its inspections.")
    coverage: float | None = Field(description="Of those, allowing for lives that did not fail. It should be `level`.")
    squared_error_rank: int
    width_rank: int


class CandidateOut(BaseModel):
    name: str
    error: Problem | None = Field(default=None, description="Why it could not be fitted.")
    warnings: list[WarningOut] = []
    parameters: IntensityParameters | None = None
    standard_errors: IntensityValues | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    aic_rank: int | None = Field(default=None, description="Null unless all were fitted to the same lives and events.")
    in_sample: CriteriaOut | None = None
    held_out: CriteriaOut | None = Field(default=None, description="Null if it could not be fitted in every fold.")
    folds_refused: int = 0
    verdict: Grade | None = Field(default=None, description="As the model's own evidence would give it.")


class ComparisonOut(JobOut):
    request: ComparisonIn
    candidates: list[CandidateOut] | None = Field(default=None, description="The lowest AIC first, the refused last.")
