"""Remaining life as a hazard that is constant in each step ahead, and the Weibull life that it falls back on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.histories import Histories
from engine.kinds.life.by_age import weibull_with_prior
from engine.prediction.remaining_life import LifeDistribution, TabulatedLife

LOG_HAZARDS = -21.0, 4.0  # the least and most ln(cumulative hazard) of one step
_SURELY = 20.0  # a cumulative hazard


@dataclass(frozen=True)
class ByAge:
    """H(t) = (t/η)^β."""

    beta: float
    eta: float

    def cumulative(self, age: Floats) -> Floats:
        return np.asarray(np.minimum(age / self.eta, 1e200 ** (1 / max(self.beta, 1.0))) ** self.beta)

    def log_hazards(self, age: Floats, edges: Floats) -> Floats:
        """A row an age, and a column for each step between these times ahead."""
        reached = self.cumulative(age[:, None] + edges)
        rise = np.where(reached[:, 1:] > 1e12, np.inf, np.diff(reached, axis=1))  # a difference would be rounding
        return np.asarray(np.log(np.clip(rise, *np.exp(LOG_HAZARDS))))

    @property
    def longest(self) -> float:
        return float(self.eta * _SURELY ** (1 / self.beta))

    def new_life(self) -> LifeDistribution:
        hazard = np.append(0.0, np.geomspace(1e-9, _SURELY, 400))[None]
        return TabulatedLife(self.eta * hazard ** (1 / self.beta), np.exp(-hazard))


def fit_by_age(lives: Histories) -> ByAge:
    """Each failure is taken to have come at its life's `end`."""
    beta, log_eta = weibull_with_prior(replace(lives, sound_until=np.full(len(lives.end), np.nan)))
    return ByAge(beta, math.exp(log_eta))


class SteppedLife(LifeDistribution):
    """From each row's cumulative hazard within each step between `edges`, of which the last goes on for ever.

    The steps count from the last inspection, and the component is known to have worked for `elapsed` since.
    """

    def __init__(self, edges: Floats, hazards: Floats, elapsed: Floats) -> None:
        self._rates = hazards / np.diff(edges)
        self._edges, self._elapsed = edges, elapsed[:, None]
        self._starts = np.maximum(edges[:-1] - self._elapsed, 0.0)
        self._rises = np.diff(self._starts, axis=1) * self._rates[:, :-1]
        self._reached = np.cumsum(np.column_stack([np.zeros(len(hazards)), self._rises]), axis=1)
        self.log_range = np.log(self._time_to(np.array([1e-6, _SURELY])))

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        step = np.searchsorted(self._edges[1:-1], ahead + self._elapsed, side="right")
        at = np.arange(len(step))[:, None], step
        hazard = self._reached[at] + (ahead - self._starts[at]) * self._rates[at]
        return np.where(ahead > 0, np.log(np.maximum(hazard, 1e-300)), -math.inf)

    def summarise(self, chances: Floats) -> tuple[Floats, Floats]:
        """The mean is Σ R·(1 − exp(−rise)) / rate over the steps, with R at each one's start."""
        failing = np.column_stack([-np.expm1(-self._rises), np.ones(len(self._rises))])
        return (np.exp(-self._reached) * failing / self._rates).sum(axis=1), self._time_to(-np.log1p(-chances))

    def _time_to(self, hazard: Floats) -> Floats:
        step = (self._reached[:, None, 1:] <= hazard[..., None]).sum(axis=2)
        at = np.arange(len(step))[:, None], step
        return np.asarray(self._starts[at] + (hazard - self._reached[at]) / self._rates[at])
