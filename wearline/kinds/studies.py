"""A rule's long run, and the studies that a policy can add, as they are answered. Rates include downtime."""

from pydantic import BaseModel, Field


class OutcomeOut(BaseModel):
    cost_rate: float | None = Field(description="Null when no costs were given.")
    availability: float
    mean_cycle: float = Field(description="The mean working life of a component.")
    failure_probability: float = Field(description="The fraction of lives that end in failure.")
    age: float | None = Field(description="The age to replace at, or the length of a block. Null for never.")


class SensitivityOut(OutcomeOut):
    cost_ratio: float
    control_limit: float | None
    delta: float | None
    regret: float = Field(description="By what fraction this policy loses to the best one, if that ratio is true.")


class PeriodicOut(BaseModel):
    interval: float
    cost_rate: float = Field(description="Of replacements and failures.")
    total_cost_rate: float = Field(description="With the inspections.")
    break_even_inspection_cost: float = Field(description="At which this interval costs as much as no monitoring.")


class SchemesOut(BaseModel):
    none: float
    periodic: float
    continuous: float | None = Field(default=None, description="Null without a continuous_cost.")


class MonitoringOut(BaseModel):
    best: str = Field(examples=["none", "periodic", "continuous"])
    best_interval: float
    total_cost_rates: SchemesOut
    intervals: list[PeriodicOut]
    sensor_cost_rate: float = Field(description="Of replacements and failures under continuous monitoring.")
    break_even_inspection_cost: float = Field(description="Above it, no interval beats no monitoring.")
    break_even_continuous_cost: float | None = Field(
        description="Above it, a sensor is not the best scheme. Null without an interest_rate."
    )


class RepairRuleOut(BaseModel):
    mean_cycle: float = Field(description="The age at replacement; by count, its mean.")
    repairs: float = Field(description="Their mean number in a cycle; by count, replace at the failure after so many.")
    cost_rate: float | None
    availability: float


class MinimalRepairOut(BaseModel):
    """Null where there is no best rule; a warning says why."""

    by_age: RepairRuleOut | None
    by_count: RepairRuleOut | None
