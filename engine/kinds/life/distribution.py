"""A life distribution with its parameters given: its hazard, its quantiles, and the life left at any age."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats
from engine.kinds.life.families import FAMILIES, Name
from engine.prediction.remaining_life import LifeDistribution

_LEVELS = np.linspace(-30.0, 6.4, 1_500)  # of ln H, up to where R is about to underflow
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_OLDEST = 600.0  # in ln(age)
_MOST_HAZARD = 1e100  # cumulative; it stands for any more


class _Table(NamedTuple):
    """Over ages past the threshold, close enough together in both ln(age) and ln H for a short quadrature."""

    age: Floats
    level: Floats  # ln H
    worked: Floats  # ∫R up to each
    to_work: Floats  # ∫R beyond each


class Distribution:
    """Ages are in the caller's unit, and may have any shape."""

    def __init__(self, name: Name, parameters: Mapping[str, float]) -> None:
        self.name, self.parameters, self.threshold = name, dict(parameters), parameters.get("threshold", 0.0)
        self._family = FAMILIES[name]
        given = {"beta": 1.0} | self.parameters  # an exponential's goes without saying
        self._theta = np.array([parameter.coordinate(given[parameter.name]) for parameter in self._family.parameters])

    def cumulative_hazard(self, age: Floats) -> Floats:
        return self._cumulative(age - self.threshold)

    def hazard(self, age: Floats) -> Floats:
        return self._hazard(age - self.threshold)

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        """The age at which H reaches these values: from the table, and then by Newton's method within its step."""
        table, level = self._table, np.log(np.maximum(cumulative_hazard, 1e-300)).clip(*self._table.level[[0, -1]])
        step = np.searchsorted(table.level, level).clip(1, len(table.age) - 1)
        past = np.exp(np.interp(level, table.level, np.log(table.age)))
        with np.errstate(all="ignore"):
            for _ in range(2):
                reached = self._cumulative(past)
                move = np.nan_to_num((level - np.log(reached)) * reached / self._hazard(past))
                past = (past + move).clip(table.age[step - 1], table.age[step])
        return np.asarray(self.threshold + past)

    @property
    def mean(self) -> float:
        return self.threshold + float(self._table.worked[-1]) if self._family.has_mean(self._theta) else math.inf

    @property
    def ages(self) -> Floats:
        """Rising ages that follow every bend of the distribution."""
        return self.threshold + self._table.age

    def worked(self, age: Floats) -> Floats:
        """∫R from new to each age."""
        table = self._table
        past = (age - self.threshold).clip(table.age[0], table.age[-1])
        step = np.searchsorted(table.age, past, side="right") - 1
        return np.minimum(age, self.threshold + table.worked[step] + self._integral(table.age[step], past))

    def mean_left(self, age: Floats) -> Floats:
        """∫R beyond each age, over R there. Where R all but underflows, that is 1 over the hazard."""
        table, reached = self._table, self.cumulative_hazard(age)
        past = (age - self.threshold).clip(table.age[0], table.age[-1])
        step = np.searchsorted(table.age, past)
        safe = np.maximum(self.threshold + table.age[0] - age, 0.0)  # before the table begins
        ahead = safe + self._integral(past, table.age[step]) + table.to_work[step]
        with np.errstate(all="ignore"):
            return np.where(self.is_spent(reached), 1 / self.hazard(age), ahead * np.exp(reached))

    def is_spent(self, cumulative_hazard: Floats) -> Bools:
        """Whether an age is so far beyond any life that the hazard has no time to change before the failure."""
        return np.asarray(cumulative_hazard > 0.9 * math.exp(_LEVELS[-1]))

    def _cumulative(self, past: Floats) -> Floats:
        with np.errstate(all="ignore"):
            found = -self._family.log_survival(np.log(np.maximum(past, 0.0)), self._theta)
        return np.asarray(np.fmin(found, _MOST_HAZARD))

    def _hazard(self, past: Floats) -> Floats:
        """f/R; or where R is too small for that to keep its digits, the slope of H."""
        with np.errstate(all="ignore"):
            y, reached = np.log(np.maximum(past, 1e-300)), self._cumulative(past)
            found = np.exp(self._family.log_density(y, self._theta) + reached - y)
            if (far := reached > 1e6).any():
                slope = np.maximum(self._cumulative(past * (1 + 1e-8)) / reached - 1, 1e-11) * 1e8 * reached / past
                found = np.where(far, slope, found)
        return np.where(past >= 0, found, 0.0)

    def _integral(self, start: Floats, stop: Floats) -> Floats:
        """∫R between ages past the threshold, by Gauss's rule."""
        half = (stop - start)[..., None] / 2
        return np.asarray((half * np.exp(-self._cumulative(start[..., None] + half * (1 + _NODES)))) @ _WEIGHTS)

    @cached_property
    def _table(self) -> _Table:
        with np.errstate(all="ignore"):
            y = self._family.quantile(_LEVELS, self._theta).clip(-_OLDEST, _OLDEST)
            # A mixture's H stands still between its populations, while the age runs on.
            age = np.exp(np.union1d(y, np.linspace(y[0], y[-1], len(y))))
            level = np.maximum.accumulate(np.log(np.maximum(self._cumulative(age), 1e-300)))
        steps = self._integral(age[:-1], age[1:])
        return _Table(age, level, np.cumsum(np.append(age[0], steps)), np.append(np.cumsum(steps[::-1])[::-1], 0.0))


class LifeLeft(LifeDistribution):
    """Of components that have survived to these ages."""

    def __init__(self, life: Distribution, age: Floats) -> None:
        self._life, self._age = life, age[:, None]
        self._reached, self._hazard = life.cumulative_hazard(self._age), life.hazard(self._age)
        self.log_range = np.log(self._time_to(np.array([1e-6, 20.0])))

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        rise = self._life.cumulative_hazard(self._age + ahead) - self._reached
        with np.errstate(all="ignore"):
            return np.asarray(np.log(np.where(self._is_rounding(rise), self._hazard * ahead, rise).clip(1e-300, None)))

    def summarise(self, chances: Floats) -> tuple[Floats, Floats]:
        return self._life.mean_left(self._age[:, 0]), self._time_to(-np.log1p(-chances))

    def _time_to(self, rise: Floats) -> Floats:
        at_once = self._is_rounding(rise) | self._life.is_spent(self._reached)
        with np.errstate(all="ignore"):
            ahead = np.where(at_once, rise / self._hazard, self._life.age_at(self._reached + rise) - self._age)
        return np.asarray(np.maximum(ahead, 1e-300))

    def _is_rounding(self, rise: Floats) -> Bools:
        """Whether a rise in H is too small a part of it to be found as a difference."""
        return np.asarray(rise < 1e-7 * self._reached)
