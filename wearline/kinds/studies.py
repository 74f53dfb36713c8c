"""A rule's long run, and the studies that a policy can add, as they are answered. Rates include downtime."""

from pydantic import BaseModel, Field, computed_field

from engine.rules.studies.monitoring import Gain, price_ranges


class OutcomeOut(BaseModel):
    cost_rate: float | None = Field(description="Null when no costs were given.")
    planned_cost_rate: float | None = Field(default=None, description="The part of it for planned replacements.")
    failure_cost_rate: float | None = Field(default=None, description="The part of it for failures.")
    availability: float
    mean_cycle: float = Field(description="The mean working life of a component.")
    failure_probability: float = Field(description="The fraction of lives that end in failure.")
    age: float | None = Field(description="The age to replace at, or the length of a block. Null for never.")


class SensitivityOut(OutcomeOut):
    cost_ratio: float
    control_limit: float | None
    delta: float | None
    regret: float = Field(description="By what fraction this policy loses to the best one, if that ratio is true.")
    age_cost_rate: float | None = Field(default=None, description="Of the best age at that ratio, by the same model.")


class PeriodicOut(BaseModel):
    interval: float
    cost_rate: float = Field(description="Of replacements and failures.")
    total_cost_rate: float = Field(description="With the inspections.")
    break_even_inspection_cost: float = Field(description="At which this interval costs as much as no monitoring.")
    mean_cycle: float | None = None
    failure_probability: float | None = None


class SchemesOut(BaseModel):
    none: float
    periodic: float
    continuous: float | None = Field(default=None, description="Null without a continuous_cost.")


class PriceRangeOut(BaseModel):
    """The prices of an inspection at which one interval is the best.

    Within them a sensor is better still if interest_rate × continuous_cost ≤ frequency × price + sensor_advantage.
    """

    from_price: float
    to_price: float
    interval: float
    frequency: float = Field(description="Inspections in a unit of time.")
    gain_when_free: float = Field(description="On no monitoring, in a unit of time, if inspections cost nothing.")
    sensor_advantage: float = Field(description="What a free sensor saves on free inspections, in a unit of time.")

    def gain_at(self, price: float) -> float:
        return self.gain_when_free - self.frequency * price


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

    @computed_field(description="From a free inspection up to the break-even price.")  # type: ignore[prop-decorator]
    @property
    def price_ranges(self) -> list[PriceRangeOut]:
        none = self.total_cost_rates.none
        gains = [Gain(row.interval, none - row.cost_rate, row.break_even_inspection_cost) for row in self.intervals]
        return [
            PriceRangeOut(
                from_price=lowest,
                to_price=highest,
                interval=gain.interval,
                frequency=gain.frequency,
                gain_when_free=gain.when_free,
                sensor_advantage=none - self.sensor_cost_rate - gain.when_free,
            )
            for gain, lowest, highest in price_ranges(gains)
        ]


class ServicedOut(BaseModel):
    interval: float
    cost_rate: float = Field(description="Of replacements and failures, under a policy with this service_interval.")
    total_cost_rate: float = Field(description="With the services.")
    services: float = Field(description="Their mean number in a component's life.")
    break_even_service_cost: float = Field(description="At which this interval costs as much as no services.")


class ServicingOut(BaseModel):
    best_interval: float | None = Field(description="Null where no interval pays.")
    total_cost_rate: float = Field(description="At that interval, with the services.")
    unserviced_cost_rate: float = Field(description="With no services at all, not even those on record.")
    intervals: list[ServicedOut]
    break_even_service_cost: float = Field(description="Above it, no interval beats no services.")


class RepairRuleOut(BaseModel):
    mean_cycle: float = Field(description="The age at replacement; by count, its mean.")
    repairs: float = Field(description="Their mean number in a cycle; by count, replace at the failure after so many.")
    cost_rate: float | None
    availability: float


class MinimalRepairOut(BaseModel):
    """Null where there is no best rule; a warning says why."""

    by_age: RepairRuleOut | None
    by_count: RepairRuleOut | None
