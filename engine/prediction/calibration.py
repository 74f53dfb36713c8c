"""Recalibrates predicted distributions, so that their intervals have their nominal coverage on held-out lives."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.prediction.remaining_life import LifeDistribution

_MIDDLES = (np.arange(40) + 0.5) / 40  # evenly spaced probabilities, whose quantiles' average stands for a mean
_FAR = 60.0  # keeps an infinite ln(cumulative hazard) out of the interpolation


@dataclass(frozen=True, eq=False)
class Calibration:
    """Where the model predicted the probabilities `stated` of failing, the fractions `found` had failed. Both rise.

    Between them the map is straight in ln(cumulative hazard), and beyond them it multiplies the hazard by a constant.
    """

    stated: Floats
    found: Floats

    def correct(self, log_hazard: Floats) -> Floats:
        return _remap(log_hazard, self.stated, self.found)

    def stated_for(self, chances: Floats) -> Floats:
        """The model's own chances at which these fractions fail."""
        hazard = np.exp(_remap(log_hazard_of(chances), self.found, self.stated))
        return np.asarray(np.clip(-np.expm1(-hazard), 1e-12, 1 - 1e-9))


class CalibratedLife(LifeDistribution):
    def __init__(self, life: LifeDistribution, calibration: Calibration) -> None:
        self._life, self._calibration, self.log_range = life, calibration, life.log_range

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        return self._calibration.correct(self._life.log_cumulative_hazard(ahead))

    def summarise(self, chances: Floats) -> tuple[Floats, Floats]:
        """The mean moves as the average of evenly spaced quantiles does."""
        mean, own = self._life.summarise(np.concatenate([_MIDDLES, self._calibration.stated_for(_MIDDLES)]))
        before, after = (quantiles.mean(axis=1) for quantiles in np.split(own, 2, axis=1))
        scale = np.divide(after, before, out=np.ones(len(mean)), where=np.isfinite(after + before) & (before > 0))
        return mean * scale, self._life.summarise(self._calibration.stated_for(chances))[1]


def log_hazard_of(chances: Floats) -> Floats:
    return np.asarray(np.log(-np.log1p(-chances)))


def _remap(log_hazard: Floats, start: Floats, end: Floats) -> Floats:
    start, end = log_hazard_of(start), log_hazard_of(end)
    return np.asarray(log_hazard + np.interp(np.clip(log_hazard, -_FAR, _FAR), start, end - start))
