"""What can be asked of a policy, on any kind of model."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from engine.options import Options, RuleName
from engine.rules.studies.monitoring import Study
from wearline.core import limits
from wearline.core.fields import Finite, Input, Name, Number, Positive

STUDIES = "monitoring", "sensitivity", "minimal_repair", "servicing"
RULE_TITLES = {
    "control_limit": "Replace on age and condition",
    "optimal": "The best of all rules",
    "age": "Replace at a fixed age",
    "block": "Replace all at fixed times",
    "run_to_failure": "Run to failure",
    "rul_bound": "Replace on the lower bound of life",
    "alarm": "Replace at an alarm limit",
    "joined": "Joined",
    "separately": "Each mode by its own rule",
    "together": "One rule for all the modes",
}
Amount = Annotated[Number, Field(ge=0, le=limits.LARGEST_AMOUNT)]
Span = Annotated[Positive, Field(ge=1 / limits.LARGEST_AGE, le=limits.LARGEST_AGE)]
Ratio = Annotated[Positive, Field(ge=1e-6, le=1e9)]


class MonitoringIn(Input):
    inspection_cost: Amount = Field(description="Of one inspection.")
    continuous_cost: Amount | None = Field(default=None, description="The price of a sensor for one asset, paid once.")
    interest_rate: Span | None = Field(
        default=None, description="For one unit of age: 8% a year is 0.08 / 365 when ages are in days."
    )
    intervals: list[Span] | None = Field(
        default=None, min_length=1, max_length=limits.VARIANTS, description="To compare. By default, a search."
    )
    sensor_interval: Span | None = Field(default=None, description="How often a sensor reads. By default, always.")

    @model_validator(mode="after")
    def _price_needs_interest(self) -> Self:
        if self.continuous_cost is not None and self.interest_rate is None:
            raise ValueError("give an interest_rate too, to turn continuous_cost into a cost for each unit of age")
        return self

    def study(self) -> Study:
        return Study(**dict(self))


class ServicingIn(Input):
    service_cost: Amount = Field(description="Of one service, with any time that it takes.")
    intervals: list[Span] | None = Field(
        default=None, min_length=1, max_length=limits.VARIANTS, description="To compare. By default, a search."
    )


class SensitivityIn(Input):
    cost_ratios: list[Ratio] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.VARIANTS,
        description="failure_cost over preventive_cost. By default, from a quarter of the policy's own to four times.",
    )


class MinimalRepairIn(Input):
    repair_cost: Amount = Field(description="Of mending one failure. A replacement costs preventive_cost.")
    repair_downtime: Amount = 0.0


class AlarmIn(Input):
    measurement: Name | None = Field(default=None, description="Left out, the one that does best.")
    above: Number | None = Field(default=None, description="With neither this nor `below`, the limit is tuned.")
    below: Number | None = None
    smoothing: int | None = Field(
        default=None,
        strict=True,
        ge=1,
        le=100,
        description="The limit is on a weighted mean of about so many readings.",
    )

    @model_validator(mode="after")
    def _a_limit_needs_its_measurement(self) -> Self:
        if self.measurement is None and (self.above, self.below) != (None, None):
            raise ValueError("give the `measurement` that the limit is on")
        return self


class PolicyIn(Input):
    """Times are in the fleet's unit of age."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"preventive_cost": 25000, "failure_cost": 162200, "inspection_interval": 50}]}
    )

    preventive_cost: Amount | None = Field(default=None, description="Needed unless the objective is availability.")
    failure_cost: Amount | None = Field(default=None, description="The whole cost of a failure and its replacement.")
    inspection_interval: Span | None = Field(default=None, description="Needed when the rule looks at condition.")
    rule: RuleName = "control_limit"
    between_inspections: Literal["continuous", "held"] = Field(
        default="continuous", description="Whether condition keeps moving unseen, or is frozen until it is next seen."
    )
    replace_at: Literal["any_time", "inspection"] = "any_time"
    minimum_age: Amount = Field(default=0.0, description="The run-in period, with no planned replacement.")
    early_failure_cost: Amount | None = Field(default=None, description="Of a failure within the run-in period.")
    service_interval: Span | None = Field(default=None, description="The age between services that reset readings.")
    objective: Literal["cost", "availability"] = "cost"
    preventive_downtime: Amount = 0.0
    failure_downtime: Amount = 0.0
    preventive_downtime_cost: Amount = Field(default=0.0, description="For each unit of that downtime.")
    failure_downtime_cost: Amount = Field(default=0.0, description="For each unit of that downtime.")
    rul_level: Finite = Field(
        default=0.9, ge=0.5, le=0.999, description="The coverage of the remaining life's interval, for every rule."
    )
    horizon: Span | None = Field(
        default=None,
        description="For a repairable system, which has no long run: the working age over which costs are counted. "
        "Left out, as long as the mean asset's records; but `rul_bound` then gets no costs.",
    )
    horizon_from: Literal["today", "new"] = Field(
        default="today", description="The assets as they stood when the model was fitted, or before they had run."
    )

    alarm: AlarmIn | None = Field(
        default=None,
        description="Under the rule `alarm`. Left out, the fleet's alarm limits, or a tuned one if it has none.",
    )
    monitoring: MonitoringIn | None = Field(default=None, description="Also work out what monitoring is worth.")
    sensitivity: SensitivityIn | None = Field(default=None, description="Also optimise for other cost ratios.")
    minimal_repair: MinimalRepairIn | None = Field(default=None, description="Also price repairing each failure.")
    servicing: ServicingIn | None = Field(default=None, description="Also find the best service_interval.")

    def options(self) -> Options:
        return Options(**self.model_dump(include=PolicyIn.model_fields.keys() - {*STUDIES, "alarm"}))
