"""What each ending of a component's life costs, where it can fail in one mode or in several."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.options import Costs, LongRun, Options, long_run_of

# An ending is the number of the mode that failed, or one of these.
PLANNED = -1
UNKNOWN = -2  # the life's records stop before it ends


class Cycle(NamedTuple):
    """From an install to the next, on average. Modes are on the last axis."""

    failing: Floats  # Q of each mode
    working: Floats  # W
    early: Floats  # the part of each Q that falls in the mode's run-in period

    def flat(self) -> Floats:
        """All on one last axis. For one mode that is Q, W and the chance of an early failure, as they are stored."""
        return np.concatenate([self.failing, self.working[..., None], self.early], axis=-1)

    @classmethod
    def from_flat(cls, flat: Floats) -> "Cycle":
        modes = flat.shape[-1] // 2
        return cls(flat[..., :modes], flat[..., modes], flat[..., modes + 1 :])


class Terms:
    """The options of each mode's policy as one. Where they differ on a planned replacement, the dearest counts."""

    def __init__(self, modes: Sequence[Options]) -> None:
        self.dearest = max(
            modes, key=lambda mode: (mode.costs.preventive if mode.costs else 0, mode.preventive_downtime)
        )
        self.downtimes = _by_mode(self.dearest.downtimes, [mode.downtimes for mode in modes])
        costs = [mode.costs for mode in modes if mode.costs]
        self.costs = _by_mode(self.dearest.costs, costs) if self.dearest.costs and len(costs) == len(modes) else None
        self.losses = (any(mode.objective == "cost" for mode in modes) and self.costs) or self.downtimes
        self.run_ins = np.array([mode.minimum_age for mode in modes])
        self.at_inspections = any(mode.replace_at == "inspection" for mode in modes)

    def loss(self, cycle: Cycle) -> float:
        """The rate that the policy minimises."""
        return float(self.losses.rate(*cycle))

    def long_run(self, cycle: Cycle, age: float = math.inf) -> LongRun:
        return long_run_of(self.costs, self.downtimes, *cycle, age)

    def cost_of(self, ending: Ints, age: Floats) -> Floats:
        """Of these endings at these ages; 0 where there are no costs."""
        if (costs := self.costs) is None:
            return np.zeros(len(ending))
        of_failure = costs.failure[ending] + costs.early[ending] * (age < self.run_ins[ending])
        return np.where(ending == PLANNED, costs.preventive, of_failure)


def _by_mode(planned: Costs[float], modes: Sequence[Costs[float]]) -> Costs[Floats]:
    failure, early, time = np.array([(mode.failure, mode.early, mode.failure_time) for mode in modes]).T
    return Costs(planned.preventive, failure, early, planned.preventive_time, time)
