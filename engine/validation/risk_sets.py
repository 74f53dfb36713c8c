"""Sums over the intervals that are at risk at given ages."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.histories import Intervals


class RiskSets:
    """A running total of arrivals less departures would lose small weights among large ones, so these only add."""

    def __init__(self, intervals: Intervals, ages: Floats) -> None:
        self.size = len(ages) + 1
        first, beyond = (np.searchsorted(ages, edge, side="right") for edge in (intervals.start, intervals.stop))
        self.cell = first * self.size + beyond

    def sums(self, weights: Floats | None, stratum: Ints | int = 0, strata: int = 1) -> Floats:
        """Stratum × age."""
        cells = np.bincount(self.cell + stratum * self.size**2, weights, strata * self.size**2)
        begun = cells.reshape(strata, self.size, self.size).cumsum(axis=1, dtype=float)
        return np.asarray(np.triu(begun, 1).sum(axis=2)[:, :-1])


def relative_risk(composite: Floats) -> Floats:
    """exp(γ·z), kept so small that its sums and ratios cannot overflow."""
    return np.exp(np.clip(composite, -300.0, 300.0))
