"""The chance of each failure mode and the time worked, up to each time ahead, and the wait that loses least.

Waiting u before replacing loses Σ Kₘ·Fₘ(u) − ρ∫₀ᵘR. Kₘ is what a failure of mode m costs beyond a planned replacement,
Fₘ the chance that this mode is the first to fail, R the chance that none has, and ρ the long-run cost rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, running_sum
from engine.prediction.remaining_life import LifeDistribution, cumulative_hazards

STEPS = 32  # in which the time until the next inspection is searched
_NEAR = np.linspace(0.0, 1.0, STEPS + 1)
_FAR = _NEAR[1:]
_REACH = 5  # mean lives, by when nearly every component has failed


@dataclass(frozen=True, eq=False)
class RiskAhead:
    """A row a state, and a column for each time ahead. Within a step, hazards are taken as constant."""

    ahead: Floats
    hazards: Floats  # cumulative, with a first axis for the modes
    # Both count from the first time, given survival until then.
    failing: Floats  # Fₘ, with a first axis for the modes
    worked: Floats  # ∫R

    @classmethod
    def of(cls, modes: Sequence[LifeDistribution], ahead: Floats) -> "RiskAhead":
        return cls.from_hazards(cumulative_hazards(modes, ahead), ahead)

    @classmethod
    def from_hazards(cls, hazards: Floats, ahead: Floats) -> "RiskAhead":
        of_modes = np.maximum(np.diff(hazards), 1e-100)
        rises = of_modes.sum(axis=0)
        surviving = np.exp(-running_sum(rises)[..., :-1]) * -np.expm1(-rises) / rises  # the mean of R in each step
        return cls(ahead, hazards, running_sum(surviving * of_modes), running_sum(surviving * np.diff(ahead)))

    def only(self, rows: Ints, times: slice) -> "RiskAhead":
        return RiskAhead(*(table[..., rows, times] for table in (self.ahead, self.hazards, self.failing, self.worked)))

    @cached_property
    def highest(self) -> Floats:
        """Each mode's greatest hazard before the next inspection, where the times are those of `times_ahead`."""
        near = slice(STEPS + 1)
        return np.asarray((np.diff(self.hazards[..., near]) / np.diff(self.ahead[:, near])).max(axis=2))

    def losses(self, penalties: Floats, rate: float) -> Floats:
        """Of waiting until each time, against replacing at the first. `penalties` are the Kₘ, and `rate` is ρ."""
        return np.asarray(np.tensordot(penalties, self.failing, 1) - rate * self.worked)

    def best_wait(self, penalties: Floats, rate: float, allowed: Bools | bool = True) -> Floats:
        """The wait that loses least in each row, which is where Σ Kₘ·hₘ rises through ρ."""
        losses, last = self.losses(penalties, rate), self.ahead.shape[1] - 1
        best = np.where(allowed & ~np.isnan(losses), losses, np.inf).argmin(axis=1)
        steps = np.maximum(np.diff(self.ahead), 1e-300)
        # Between the middles of the two steps beside that time, the hazard is taken to rise in a straight line.
        rows, node = np.arange(len(best)), np.clip(best, 1, last - 1)
        before, after = (
            penalties @ (self.hazards[:, rows, at + 1] - self.hazards[:, rows, at]) / steps[rows, at]
            for at in (node - 1, node)
        )
        rising = after > before
        passing = np.where(rising, node - 0.5 + (rate - before) / np.where(rising, after - before, 1.0), best)
        place = np.clip(passing, np.maximum(best - 0.5, 0.0), best + 0.5)
        step = np.minimum(place.astype(np.int64), last - 1)
        return np.asarray(self.ahead[rows, step] + (place - step) * steps[rows, step])


def times_ahead(window: Floats, mean_life: float | None = None) -> Floats:
    """From 0 in even steps to the next inspection, which is column STEPS; with a `mean_life`, on in growing steps."""
    near = window[:, None] * _NEAR
    if mean_life is None:
        return near
    return np.hstack([near, window[:, None] * np.maximum(_REACH * mean_life / window, 2.0)[:, None] ** _FAR])


def times_between(earliest: Floats, latest: Floats) -> Floats:
    """A row of evenly spaced times for each pair."""
    return earliest[:, None] + times_ahead(np.maximum(latest - earliest, 1e-9 * latest))
