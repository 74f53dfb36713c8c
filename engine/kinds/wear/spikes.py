"""A spike is a reading far beyond both of its neighbours. Wear that only rises, however fast, has none."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints

_SPIKE_SCORE = 4.0  # standard deviations of the noise beyond both neighbours; lower removes more real readings
_JUMP_OVER_SPIKE = 1.2  # a jump is judged against one neighbour, which is noisier than the mean of two
_LARGE_STEP, _LONG_GAP = 0.95, 0.9  # the quantiles that count as a large but usual step, and as a long but usual gap
_FEWEST_SPIKES = 3  # on record, before a measurement's jumps are doubted
_FEWEST_ERRORS = 20  # to estimate the noise from; with fewer, nothing is called a spike
_BEYOND_STEPS = 1.5  # a jump is this many times a step that is large, but usual
_NORMAL_80 = 1.28  # the 80th percentile of a standard normal's absolute value
A_STEP = 1 / _BEYOND_STEPS  # that step, as a share of a jump


@dataclass(frozen=True, eq=False)
class Spikes:
    """The sizes above which a reading is a spike or a jump, with one entry for each measurement."""

    height: Floats  # beyond the nearer neighbour
    # A life's newest reading has no next one to compare with, and its first has no previous one. Either is doubted
    # if it is this far from its one neighbour. Infinite where such jumps have mostly proved real.
    jump: Floats
    gap: Floats  # the usual age between readings; after a longer one, a jump must be as much larger

    def remove(
        self, life: Ints, age: Floats, values: Floats, allowance: float = A_STEP
    ) -> tuple[Floats, Floats, Bools]:
        """The values without spikes; each as it looked while it was the newest; and whether it was then doubted.

        A doubted value may be real, so it counts as a move of up to `allowance` times `jump`.
        """
        before, after = neighbours(life, values)
        middle = np.clip(values, np.minimum(before, after), np.maximum(before, after))
        cleaned = np.where(np.abs(values - middle) > self.height, (before + after) / 2, values)
        if np.isinf(self.jump).all():
            return cleaned, values, np.zeros(values.shape, dtype=bool)
        since, until = _gaps(life, age, values)
        jump = self.jump * np.fmax(np.where(np.isnan(since), until, since) / self.gap, 1.0)
        cleaned = np.where(np.isnan(before) & (np.abs(values - after) > jump), after, cleaned)
        # A second reading at the new level confirms the first, and a return from a spike is no jump.
        earlier = _previous(life, np.where(np.isnan(values), np.nan, before))
        is_doubted = (np.abs(values - before) > jump) & (np.abs(values - earlier) > jump)
        is_doubted &= ~((np.abs(before - earlier) > jump) & ((before - earlier) * (values - earlier) > 0))
        most = allowance * np.where(is_doubted, jump, 1.0)
        return cleaned, np.where(is_doubted, np.clip(values, before - most, before + most), values), is_doubted


def learn_spikes(life: Ints, age: Floats, values: Floats) -> Spikes:
    before, after = neighbours(life, values)
    height = _SPIKE_SCORE * np.array([_deviation(column) for column in (values - (before + after) / 2).T])
    jump, gap, since = np.full(len(height), np.inf), np.ones(len(height)), _gaps(life, age, values)[0]
    cleaned = Spikes(height, jump, gap).remove(life, age, values)[0]
    steps = np.abs(cleaned - neighbours(life, cleaned)[0])
    for column, step in enumerate(steps.T):
        if len(step := step[~np.isnan(step)]):
            far = max(_JUMP_OVER_SPIKE * height[column], _BEYOND_STEPS * float(np.quantile(step, _LARGE_STEP)))
            gap[column] = np.nanquantile(since[:, column], _LONG_GAP)
            spikes = (np.abs(values - cleaned)[:, column] > far).sum()
            jump[column] = far if spikes >= max(_FEWEST_SPIKES, (step > far).sum() / 2) else np.inf
    return Spikes(height, jump, gap)


def neighbours(life: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Each measurement's previous and next reading in the same life, or NaN."""
    return _previous(life, values), _previous(life[::-1], values[::-1])[::-1]


def _gaps(life: Ints, age: Floats, values: Floats) -> tuple[Floats, Floats]:
    before, after = neighbours(life, ages := np.where(np.isnan(values), np.nan, age[:, None]))
    return ages - before, after - ages


def _previous(life: Ints, values: Floats) -> Floats:
    rows = np.where(np.isnan(values), -1, np.arange(len(life))[:, None])
    rows = np.vstack([np.full(values.shape[1], -1), np.maximum.accumulate(rows, axis=0)])[:-1]
    return np.where((rows >= 0) & (life[rows] == life[:, None]), np.take_along_axis(values, rows, axis=0), np.nan)


def _deviation(errors: Floats) -> float:
    """The standard deviation, from a percentile that spikes do not move. A count that is mostly 0 has no spikes."""
    errors = np.abs(errors[~np.isnan(errors)])
    return float(np.quantile(errors, 0.8) / _NORMAL_80 or np.inf) if len(errors) >= _FEWEST_ERRORS else np.inf
