"""The distribution of remaining life, for many components at once, whichever kind of model it comes from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from engine.arrays import Bools, Floats

NEGLIGIBLE = 1e-4  # the reliability at which a plotted curve ends
_NODES = 81  # odd, for Simpson's rule in ln(time); more are more accurate, and slower
_GRID = np.linspace(0.0, 1.0, _NODES)
_SIMPSON = np.array([1.0, *[4.0, 2.0] * (_NODES // 2 - 1), 4.0, 1.0]) / (3 * (_NODES - 1))


class LifeDistribution(ABC):
    """The life left to components that are not replaced, a row each. Times are working ages from the present."""

    log_range: Floats  # two columns: ln of the times between which it almost surely fails

    @abstractmethod
    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        """ln(−ln R) at these times, a column each."""

    @property
    def by_mode(self) -> Sequence["LifeDistribution"]:
        """The life under each failure mode alone."""
        return [self]

    def failure_probability(self, ahead: Floats) -> Floats:
        return np.asarray(-np.expm1(-np.exp(np.minimum(self.log_cumulative_hazard(ahead), 10.0))))

    def summarise(self, chances: Floats) -> tuple[Floats, Floats]:
        """The mean, ∫ R, and a column of quantiles for each of `chances`, which may differ by row."""
        width = self.log_range[:, 1:] - self.log_range[:, :1]
        log_ahead = self.log_range[:, :1] + width * _GRID
        ahead = np.exp(log_ahead)
        curve = np.maximum.accumulate(self.log_cumulative_hazard(ahead), axis=1)
        reliability = np.exp(-np.exp(np.minimum(curve, 6.0)))
        mean = (reliability * ahead) @ _SIMPSON * width[:, 0] + ahead[:, 0] * (1 + reliability[:, 0]) / 2

        # A Weibull plot is nearly straight: interpolate on it, then correct once along the same slope.
        levels = np.log(-np.log1p(-chances))
        left = (curve[:, None, 1:-1] < levels[..., None]).sum(axis=2)
        rows = np.arange(len(curve))[:, None]
        spacing = width / (_NODES - 1)
        slope = spacing / np.maximum(curve[rows, left + 1] - curve[rows, left], 1e-9)
        guess = log_ahead[rows, left] + np.minimum(np.maximum((levels - curve[rows, left]) * slope, -30.0), spacing)
        correction = (levels - self.log_cumulative_hazard(np.exp(guess))) * slope
        return mean, np.exp(guess + np.minimum(np.maximum(correction, -spacing / 4), spacing / 4))

    def curve(self, points: int = 201) -> tuple[Floats, Floats]:
        """The reliability of a single component: times from 0 to where it is negligible, and its value at each."""
        [[median, end]] = self.summarise(np.array([0.5, 1 - NEGLIGIBLE]) * self._chance_of_ever_failing())[1]
        ahead = spaced_times(median, end, points)
        return ahead, np.append(1.0, 1 - np.maximum.accumulate(self.failure_probability(ahead[None, 1:])[0]))

    def density(self, ahead: Floats) -> Floats:
        """−R′ of a single component at the times of its `curve`.

        Each value is the mean from halfway to the time before until halfway to the next. So it is finite where the
        hazard is not, and the trapezoid rule gives back the whole chance of failing.
        """
        edges = np.concatenate([ahead[:1], (ahead[1:] + ahead[:-1]) / 2, ahead[-1:]])
        failed = np.maximum.accumulate(self.failure_probability(edges[None, 1:])[0])
        return np.diff(failed, prepend=0.0) / np.diff(edges)

    def _chance_of_ever_failing(self) -> float:
        return 1.0


class FirstFailure(LifeDistribution):
    """The first failure of several modes or parts that are independent given their readings: hazards add up."""

    def __init__(self, parts: Sequence[LifeDistribution]) -> None:
        self._parts = parts
        self.log_range = np.min([part.log_range for part in parts], axis=0)

    @property
    def by_mode(self) -> Sequence[LifeDistribution]:
        return self._parts

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce([part.log_cumulative_hazard(ahead) for part in self._parts]))


class TabulatedLife(LifeDistribution):
    """A life given by each row's reliability at its own times, from 0, and interpolated linearly on a Weibull plot.

    `ends` is false where the hazard dies away, so that the mean is infinite. A row of NaN has no figures.
    """

    def __init__(self, ahead: Floats, reliability: Floats, ends: Bools | bool = True) -> None:
        self.ahead, self.reliability, self.ends = ahead, reliability, ends
        self._hazard = np.maximum(-np.log(np.maximum(reliability, 1e-300)), 1e-300)
        self._log_ahead, self._log_hazard = np.log(ahead[:, 1:]), np.log(self._hazard[:, 1:])
        self.log_range = self._log_ahead[:, [0, -1]]

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        found = _interpolate_rows(np.log(np.maximum(ahead, 1e-300)), self._log_ahead, self._log_hazard)
        return np.where(ahead > 0, found, -np.inf)

    def summarise(self, chances: Floats) -> tuple[Floats, Floats]:
        """A quantile is infinite if failing at all is less likely. The mean takes the hazard as constant in a step."""
        rise = np.maximum(np.diff(self._hazard), 1e-12)
        mean = (np.diff(self.ahead) * self.reliability[:, :-1] * -np.expm1(-rise) / rise).sum(axis=1)
        levels = np.broadcast_to(np.log(-np.log1p(-chances)), (len(mean), chances.shape[-1]))
        quantiles = np.exp(_interpolate_rows(levels, self._log_hazard, self._log_ahead, np.inf))
        return np.where(self.ends, mean, np.inf), np.where(np.isnan(mean)[:, None], np.nan, quantiles)

    def curve(self, points: int = 201) -> tuple[Floats, Floats]:
        return super().curve(points) if self._chance_of_ever_failing() > 1e-12 else (self.ahead[0, [0, -1]], np.ones(2))

    def _chance_of_ever_failing(self) -> float:
        return float(1 - self.reliability[0, -1])


def first_failure(lives: Sequence[LifeDistribution]) -> LifeDistribution:
    return FirstFailure(lives) if len(lives) > 1 else lives[0]


def cumulative_hazard(life: LifeDistribution, ahead: Floats) -> Floats:
    """H at these times ahead: exactly 0 at 0, and capped so that its differences are finite."""
    return np.asarray(np.exp(np.minimum(life.log_cumulative_hazard(np.maximum(ahead, 1e-100)), 300.0)) * (ahead > 0))


def cumulative_hazards(lives: Sequence[LifeDistribution], ahead: Floats) -> Floats:
    """With a first axis for the `lives`."""
    return np.array([cumulative_hazard(life, ahead) for life in lives])


def life_figures(life: LifeDistribution, ahead: Floats, level: float) -> Floats:
    """Five columns: the chance of failing within `ahead`, the mean, the median, and the bounds at this level."""
    summary = life.summarise(np.array([1, 1 - level, 1 + level]) / 2)
    return np.column_stack([life.failure_probability(ahead[:, None]), *summary])


def spaced_times(middle: float, end: float, points: int) -> Floats:
    """From 0 to `end`: evenly up to about `middle`, and geometrically through a long tail."""
    return middle / 2 * np.sinh(np.linspace(0.0, math.asinh(2 * end / middle), points))


def _interpolate_rows(at: Floats, x: Floats, y: Floats, beyond: float | None = None) -> Floats:
    return np.array([np.interp(*row, right=beyond) for row in zip(at, x, y, strict=True)]).reshape(at.shape)
