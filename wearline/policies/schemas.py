"""Policies and forecasts as they are asked for and answered. Rates are for one unit of time, downtime included."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wearline.core import limits
from wearline.core.fields import Finite, Id, Input
from wearline.jobs.schemas import JobOut
from wearline.kinds.policy_request import PolicyIn, Span
from wearline.kinds.registry import DEFAULT_KIND
from wearline.kinds.studies import MinimalRepairOut, MonitoringOut, OutcomeOut, SensitivityOut, ServicingOut


class JoinIn(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"policies": [4, 7], "optimise": "together"}]})

    policies: list[Id] = Field(
        min_length=2, max_length=limits.JOINED_POLICIES, description="One for each failure mode or component."
    )
    optimise: Literal["separately", "together"] = Field(
        default="separately",
        description="Whether each of a component's modes keeps its own rule, or one rule is found for them all.",
    )


class ForecastIn(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"period": 30, "periods": 12}]})

    period: Span = Field(description="The working age that each asset gains in one period.")
    periods: int = Field(default=12, strict=True, ge=1, le=limits.FORECAST_PERIODS)
    level: Finite = Field(default=0.9, ge=0.5, le=0.99, description="The chance that an interval holds the outcome.")
    policy: Id | None = Field(
        default=None, description="Of a joined policy, one part to forecast alone, under its own rule."
    )


class AlternativesOut(BaseModel):
    """The best setting of each rule. Those that look at condition are only worked out when one of them is asked for."""

    run_to_failure: OutcomeOut
    age: OutcomeOut
    block: OutcomeOut
    control_limit: OutcomeOut | None = None
    optimal: OutcomeOut | None = None
    rul_bound: OutcomeOut | None = None
    alarm: OutcomeOut | None = None
    separately: OutcomeOut | None = Field(default=None, description="Of joined modes that each keep their own rule.")
    together: OutcomeOut | None = Field(default=None, description="Of the best one rule for all the joined modes.")


class ComponentOut(BaseModel):
    """The long run of one component of a joined policy. Null where it has none; a warning says why."""

    component: str | None
    cost_rate: float | None = None
    cost_rate_error: float | None = Field(default=None, description="Its standard error, where it is simulated.")
    availability: float | None = None
    mean_cycle: float | None = None
    failure_probability: float | None = None
    replacement_age: float | None = Field(default=None, description="Where its rule comes down to age.")
    control_limit: float | None = Field(default=None, description="Of one rule for all its modes: the limit on Σ K·h.")
    method: str | None = Field(default=None, examples=["integration", "simulation"], description="Null for one mode.")
    alternatives: AlternativesOut | None = Field(default=None, description="Where it has several modes.")


class LevelOut(BaseModel):
    age: float
    level: float


class WarningLevelOut(BaseModel):
    """g(t) = delta − (β − 1) ln t, the line that the composite γ·z is compared with."""

    delta: float
    decides: bool = Field(description="False for rules that look ahead: to them the line is a guide.")
    points: list[LevelOut]


class CostPointOut(BaseModel):
    control_limit: float | None = None
    age: float | None = Field(default=None, description="In place of the limit, for age and block rules.")
    cost_rate: float | None
    planned_cost_rate: float | None = Field(default=None, description="The part of it for planned replacements.")
    failure_cost_rate: float | None = Field(default=None, description="The part of it for failures.")
    availability: float
    mean_cycle: float | None = None
    failure_probability: float | None = None


class SavingOut(BaseModel):
    """What a policy changes. Each figure is negative where it goes the other way."""

    saving_rate: float | None = Field(description="The cost that it saves in a unit of time. Null without costs.")
    saving: float | None = Field(description="The same as a fraction.")
    failures_avoided: float = Field(description="The fraction of the failures in a given time that it prevents.")
    life_given_up: float = Field(description="The fraction by which it shortens a component's mean life.")


class ReplacementAgesOut(BaseModel):
    """The first age at which each state is replaced."""

    covariates: list[str]
    shape: list[int] = Field(description="Each covariate's number of bands.")
    ages: list[float | None] = Field(description="A state each, the last covariate's band fastest. Null for never.")


class AlarmOut(BaseModel):
    measurement: str
    above: float | None
    below: float | None
    smoothing: int


class HorizonOut(BaseModel):
    """What the mean asset needs within the horizon, by simulation."""

    length: float = Field(description="In working age.")
    start: Literal["today", "new"] = Field(description="The request's `horizon_from`.")
    cost: float | None
    failures: float
    planned: float
    relative_error: float = Field(description="The standard error of the simulation alone, as a fraction of the loss.")
    runs: int = Field(description="How many assets' futures were simulated.")


class PartOut(BaseModel):
    policy: int
    model: int
    kind: str = Field(default=DEFAULT_KIND, description="Of that model.")
    mode: str | None
    component: str | None
    cost_rate: float | None = Field(description="Of that policy alone.")
    together: bool = Field(default=False, description="Whether one rule for all the component's modes decides for it.")
    failure_probability: float | None = Field(
        default=None, description="Under the joined policy, the fraction of its component's lives that this mode ends."
    )
    failure_share: float | None = Field(default=None, description="Of all the failures under the joined policy.")


class PolicySummaryOut(JobOut):
    request: PolicyIn | JoinIn
    model: int | None = None
    parts: list[PartOut] | None = Field(default=None, description="The policies that it joins, or itself alone.")
    rule: str | None = None
    control_limit: float | None = Field(default=None, description="d*. Null for a rule without one.")
    replacement_age: float | None = Field(default=None, description="Of an age rule, or the length of a block.")
    cost_rate: float | None = Field(default=None, description="Φ, the long-run cost.")
    cost_rate_error: float | None = Field(default=None, description="Its standard error, where a join is simulated.")
    planned_cost_rate: float | None = Field(default=None, description="The part of Φ for planned replacements.")
    failure_cost_rate: float | None = Field(default=None, description="The part of Φ for failures.")
    availability: float | None = None
    mean_cycle: float | None = Field(default=None, description="W, the mean working life of a component.")
    failure_probability: float | None = Field(default=None, description="Q, the fraction of lives that end in failure.")
    gap_to_optimal: float | None = Field(default=None, description="The fraction by which it loses to `optimal`.")
    alternatives: AlternativesOut | None = None
    components: list[ComponentOut] | None = Field(default=None, description="Of a joined policy.")
    horizon: HorizonOut | None = Field(default=None, description="Where the figures are of this, not the long run.")
    alarms: list[AlarmOut] | None = Field(default=None, description="The limits of an `alarm` rule.")
    analysis: int | None = Field(default=None, description="The analysis that chose it and calibrated its intervals.")


class PolicyOut(PolicySummaryOut):
    method: str | None = Field(default=None, examples=["fixed_point", "search", "backward_induction", "fixed_rule"])
    inspection_interval: float | None = Field(default=None, description="As asked for, or a tenth of a life.")
    minimum_age: float | None = Field(default=None, description="As asked for, or as assumed when β is below 1.")
    warning_level: WarningLevelOut | None = None
    cost_curve: list[CostPointOut] | None = None
    replacement_ages: ReplacementAgesOut | None = None
    monitoring: MonitoringOut | None = None
    sensitivity: list[SensitivityOut] | None = None
    minimal_repair: MinimalRepairOut | None = None
    servicing: ServicingOut | None = None
    against_run_to_failure: SavingOut | None = Field(default=None, description="Null without `alternatives`.")

    @model_validator(mode="after")
    def _compare_with_running_to_failure(self) -> Self:
        if self.alternatives and self.mean_cycle and self.availability and self.failure_probability is not None:
            other = self.alternatives.run_to_failure
            saved = None if self.cost_rate is None or other.cost_rate is None else other.cost_rate - self.cost_rate
            # A cycle lasts its working life and its downtime, which is mean_cycle / availability.
            failure_rate = self.failure_probability * self.availability / self.mean_cycle
            other_rate = other.failure_probability * other.availability / other.mean_cycle
            self.against_run_to_failure = SavingOut(
                saving_rate=saved,
                saving=saved / other.cost_rate if saved is not None and other.cost_rate else None,
                failures_avoided=1 - failure_rate / other_rate if other_rate else 0.0,
                life_given_up=1 - self.mean_cycle / other.mean_cycle,
            )
        return self


class EstimateOut(BaseModel):
    mean: float
    lower: float
    upper: float


class PeriodOut(BaseModel):
    start: float = Field(description="Working age from now.")
    end: float
    failures: EstimateOut
    planned: EstimateOut = Field(description="Preventive replacements, with those already due in the first period.")
    spares: EstimateOut
    cost: EstimateOut | None = Field(description="Null when the policy has no costs.")


class ModeFailuresOut(BaseModel):
    component: str | None
    mode: str | None
    failures: float


class ForecastOut(JobOut):
    request: ForecastIn
    policy: int | None = None
    assets: int | None = Field(default=None, description="How many are in the forecast.")
    runs: int | None = Field(default=None, description="How many times the fleet was simulated.")
    periods: list[PeriodOut] | None = None
    total: PeriodOut | None = None
    modes: list[ModeFailuresOut] | None = Field(default=None, description="The mean failures of each, in all periods.")
