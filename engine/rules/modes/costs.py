"""What each ending costs when a component's failure modes cost differently, and the long run that follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.options import Costs, LongRun, Options


class Cycle(NamedTuple):
    """From an install to the next, on average. Modes are on the last axis."""

    failing: Floats  # Q of each mode
    early: Floats  # the part of that which falls in the mode's run-in period
    working: Floats  # W


@dataclass(frozen=True, eq=False)
class ModeCosts:
    """`Costs`, with an entry a mode for all that concerns a failure."""

    preventive: float
    failure: Floats
    early: Floats
    preventive_time: float
    failure_time: Floats

    @classmethod
    def of(cls, planned: Costs, modes: Sequence[Costs]) -> "ModeCosts":
        failure, early, time = np.array([(each.failure, each.early, each.failure_time) for each in modes]).T
        return cls(planned.preventive, failure, early, planned.preventive_time, time)

    def rate(self, cycle: Cycle) -> Floats:
        """(C + Σ Kₘ·Qₘ) / W, with downtime added to both the loss and the time."""
        loss = self.preventive + cycle.failing @ (self.failure - self.preventive) + cycle.early @ self.early
        time = cycle.working + self.preventive_time + cycle.failing @ (self.failure_time - self.preventive_time)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(loss / time)

    def penalties(self, rate: float) -> Floats:
        """Kₘ, what a failure of each mode loses beyond a planned replacement when time is worth `rate`."""
        return self.failure - self.preventive - rate * (self.failure_time - self.preventive_time)


class Terms:
    """The options of the modes' policies as one. Where they differ on a planned replacement, the dearest counts."""

    def __init__(self, options: Sequence[Options]) -> None:
        objectives = {each.objective for each in options}
        self.dearest = max(
            options, key=lambda each: (each.costs.preventive if each.costs else 0, each.preventive_downtime)
        )
        self.downtimes = ModeCosts.of(self.dearest.downtimes, [each.downtimes for each in options])
        costs = [each.costs for each in options if each.costs]
        self.costs = (
            ModeCosts.of(self.dearest.costs, costs) if self.dearest.costs and len(costs) == len(options) else None
        )
        self.losses = ("cost" in objectives and self.costs) or self.downtimes
        self.run_ins = np.array([each.minimum_age for each in options])
        self.at_inspections = any(each.replace_at == "inspection" for each in options)

    def failure_costs(self, mode: Ints, age: Floats) -> Floats:
        """Of failures of these modes at these ages; 0 where there are no costs."""
        if self.costs is None:
            return np.zeros(len(mode))
        return np.asarray(self.costs.failure[mode] + self.costs.early[mode] * (age < self.run_ins[mode]))

    def long_run(self, cycle: Cycle, age: float = math.inf) -> LongRun:
        in_all = planned = of_failures = None
        if costs := self.costs:
            in_all = float(costs.rate(cycle))
            planned = float(replace(costs, failure=0 * costs.failure, early=0 * costs.early).rate(cycle))
            planned = planned if planned > 1e-12 * in_all else 0.0  # the modes' Q add up to 1 only within rounding
            of_failures = in_all - planned
        return LongRun(
            cost_rate=in_all,
            planned_cost_rate=planned,
            failure_cost_rate=of_failures,
            availability=1 - float(self.downtimes.rate(cycle)),
            mean_cycle=float(cycle.working),
            failure_probability=min(float(cycle.failing.sum()), 1.0),
            early_failure_probability=float(cycle.early.sum()),
            age=age if math.isfinite(age) else None,
        )
