"""A life distribution as it is asked for and answered."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from engine.kinds.life.families import Name
from wearline.core.fields import Finite
from wearline.kinds.evidence import HypothesisTestOut, ParameterOut, VerdictOut
from wearline.kinds.model_request import RenewalRequest
from wearline.kinds.policy_request import Span

_MOST_ASKED = 50


class LifeIn(RenewalRequest):
    """A distribution of the age at failure, which needs no readings."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "life", "distribution": "lognormal"}]})

    kind: Literal["life"]
    distribution: Name | None = Field(default=None, description="Left out, the one with the lowest BIC.")
    prefer: Name | None = Field(default=None, description="Is chosen unless another's BIC is lower by more than 6.")
    shape: Finite | None = Field(
        default=None, ge=1e-3, le=1e3, description="Fixes a Weibull's β, which then needs no failures (Weibayes)."
    )
    percents: list[Annotated[Finite, Field(ge=1e-6, le=99.9999)]] = Field(
        default=[], max_length=_MOST_ASKED, description="The B-lives to give beside B1, B5, B10 and B50."
    )
    ages: list[Span] = Field(default=[], max_length=_MOST_ASKED, description="At which to give the reliability.")
    confidence: Finite = Field(default=0.95, ge=0.5, le=0.999, description="Of each pair of bounds.")

    @model_validator(mode="after")
    def _options_suit_the_distribution(self) -> Self:
        if self.shape and self.distribution not in (None, "weibull"):
            raise ValueError("`shape` fixes the β of the distribution weibull, so leave it out for another")
        if self.prefer and (self.distribution or self.shape):
            raise ValueError("with `distribution` or `shape` nothing is chosen, so leave `prefer` out")
        return self


class WeibullLife(BaseModel):
    eta: float
    beta: float


class ThresholdLife(WeibullLife):
    threshold: float = Field(description="The age before which none fails. η counts from there.")


class LognormalLife(BaseModel):
    mu: float = Field(description="The mean of ln(age).")
    sigma: float = Field(description="Its standard deviation.")


class LogLogisticLife(BaseModel):
    scale: float = Field(description="The median life.")
    beta: float


class GammaLife(BaseModel):
    scale: float
    shape: float


class ExponentialLife(BaseModel):
    rate: float = Field(description="Failures in a unit of age.")


class MixtureLife(BaseModel):
    eta_1: float
    beta_1: float
    eta_2: float
    beta_2: float
    share: float = Field(description="Of the first population, which has the smaller η.")


Parameters = ThresholdLife | WeibullLife | LognormalLife | LogLogisticLife | GammaLife | ExponentialLife | MixtureLife


class BLifeOut(BaseModel):
    percent: float
    age: float | None = Field(description="By which that percentage of components have failed.")
    lower: float | None
    upper: float | None = Field(description="Null where the records set no bound, as with no failures.")


class ReliabilityAtAge(BaseModel):
    age: float
    reliability: float = Field(description="The chance that a new component survives to that age.")
    lower: float
    upper: float


class RankedOut(BaseModel):
    distribution: Name
    parameters: dict[str, float] | None
    log_likelihood: float | None
    aic: float | None
    bic: float | None = Field(description="With the number of failures as its sample size.")
    reason: str | None = Field(description="Why it is not ranked; the figures are then null.")


class RecordedOut(BaseModel):
    """Kaplan-Meier's estimate, or Turnbull's where failures lie in windows, at 200 ages at most."""

    age: list[float]
    failed: list[float] = Field(description="The chance of having failed by that age.")
    position: list[float] = Field(description="On the probability plot: at an exact age, halfway up its step.")


class LifeEvidence(BaseModel):
    verdict: VerdictOut
    estimates: dict[str, ParameterOut] = Field(description="By parameter, with bounds of the request's `confidence`.")
    goodness_of_fit: HypothesisTestOut = Field(description="That failures fall at the ages where they are expected.")
    recorded: RecordedOut
    band: list[BLifeOut] = Field(description="The B-lives through which the plots' bounds are drawn.")


class LifeResult(BaseModel):
    distribution: Name | None = Field(default=None, description="As asked for, or as the ranking chose it.")
    parameters: Parameters | None = None
    mean_life: float | None = Field(default=None, description="Of a new component left to fail; null if infinite.")
    confidence: float | None = Field(default=None, description="Of the bounds on B-lives and reliabilities.")
    b_lives: list[BLifeOut] | None = None
    reliabilities: list[ReliabilityAtAge] | None = Field(default=None, description="At the request's `ages`.")
    ranking: list[RankedOut] | None = Field(default=None, description="Every distribution, the lowest BIC first.")
    evidence: LifeEvidence | None = None
