"""Remaining life under a proportional hazards model, looked up for any age and any readings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.kinds.phm.condition.advance import log_baseline_increment
from engine.kinds.phm.model import Model
from engine.kinds.phm.remaining_life.table import SMALL_SHAPE, LifeTable
from engine.prediction.remaining_life import LifeDistribution

HAZARD_RANGE = np.log([1e-4, 25.0])  # cumulative hazards between which almost every life ends
_WIDEST = 80  # a range of ln(time) that is wider is too coarsely divided for a mean or a quantile
_BELOW_MEDIAN = 20  # in ln(time): how far a range that has to be narrowed reaches below the median


@dataclass(frozen=True, eq=False)
class Position:
    """Where readings lie among the states: a weighted mean of the corners of the simplex that holds them."""

    states: Ints  # asset × corner
    weights: Floats
    composite: Floats  # γ·z, with a reading far on the safe side of its bands clipped
    excess: Floats  # the part of `composite` that lies beyond the states


def locate(model: Model, readings: Floats) -> Position:
    count, width = readings.shape
    first = np.zeros(count, dtype=np.int64)
    fractions, strides = np.zeros((count, width)), np.zeros(width, dtype=np.int64)
    composite, excess = np.zeros(count), np.zeros(count)
    stride = 1
    for position in reversed([position for chain in model.chains for position in chain.covariates]):
        covariate, reading = model.covariates[position], readings[:, position]
        values, gamma = covariate.values, covariate.gamma
        if len(values) == 1:
            credited, among = reading, values[0]
        else:
            band = np.searchsorted(values[1:-1], reading)
            low, gap = values[band], np.maximum(values[band + 1] - values[band], 1e-300)
            with np.errstate(over="ignore"):
                fraction = (reading - low) / gap
            # On the risky side, hazards stay proportional without limit. On the safe side, wear will undo the
            # advantage, so the trend between the two outer bands is extrapolated for one more band only.
            least, most = (-1.0, 1.0) if gamma >= 0 else (0.0, 2.0)
            fractions[:, position] = np.minimum(np.maximum(fraction, least), most)
            among = low + gap * fractions[:, position]
            credited = np.maximum(reading, among) if gamma >= 0 else np.minimum(reading, among)
            first += band * stride
            strides[position] = stride
        composite += gamma * credited
        excess += gamma * (credited - among)
        stride *= len(values)
    order = np.argsort(-fractions, axis=1)
    steps = np.zeros((count, width + 2))
    steps[:, 0], steps[:, 1:-1] = 1.0, fractions[np.arange(count)[:, None], order]
    states = np.cumsum(np.concatenate([first[:, None], strides[order]], axis=1), axis=1)
    return Position(states, steps[:, :-1] - steps[:, 1:], composite, excess)


def interpolate(ages: Floats, table: NDArray[np.float32], position: Position, age: Floats) -> Floats:
    """Read an age × state × column table, linearly in both age and readings. Beyond its ages it is constant."""
    row = np.searchsorted(ages[1:-1], age, side="right")
    later = np.minimum((age - ages[row]) / (ages[row + 1] - ages[row]), 1.0)[:, None]
    weights = position.weights[:, None, :]
    before = (weights @ table[row[:, None], position.states])[:, 0]
    after = (weights @ table[row[:, None] + 1, position.states])[:, 0]
    return np.asarray(before + later * (after - before))


class Prognosis(LifeDistribution):
    """The remaining life of assets that had these readings at `seen_age`, and still work at `age`."""

    def __init__(self, model: Model, table: LifeTable, position: Position, age: Floats, seen_age: Floats) -> None:
        drift = interpolate(table.ages, table.drift, position, seen_age)
        self._before = _Stretch(model, table.aheads, drift, position.composite, seen_age, age, fades=True)
        self.log_range = self._before.log_range()
        self._after = None
        if (after := table.after_service) is not None:
            last = np.floor(seen_age / after.interval + 1e-9) * after.interval
            tabulated = after.starts[np.searchsorted(after.starts[1:], last + after.interval / 2)]
            phase = np.clip(seen_age - last, 0.0, after.interval * (1 - 1e-7))
            drift = interpolate(after.ages, after.drift, position, tabulated + phase)
            service = last + after.interval
            begins = np.maximum(age, service)
            self._after = _Stretch(model, table.aheads, drift, position.composite, service, begins, fades=False)
            self._to_service = (begins - age)[:, None]
            with np.errstate(divide="ignore"):
                log_wait = np.log(self._to_service)
            later = np.logaddexp(log_wait, self._after.log_range())
            self.log_range = np.where(self.log_range < log_wait, self.log_range, later)
        if (is_wide := np.diff(self.log_range) > _WIDEST).any():
            self.log_range = np.where(is_wide, self._narrowed_range(), self.log_range)

    def _narrowed_range(self) -> Floats:
        """With β near 0 the drift ends a life, not its age, and the range from the extreme drifts is far too wide."""
        log_ahead = np.linspace(self.log_range[:, 0], self.log_range[:, 1], 2 * _WIDEST + 1, axis=1)
        for _ in range(2):  # the second pass divides the narrower range more finely
            curve = np.maximum.accumulate(self.log_cumulative_hazard(np.exp(log_ahead)), axis=1)
            first, median, last = (
                np.take_along_axis(log_ahead, (curve[:, 1:] < level).sum(axis=1, keepdims=True), axis=1)[:, 0]
                for level in (HAZARD_RANGE[0], math.log(math.log(2)), HAZARD_RANGE[1])
            )
            step = log_ahead[:, 1] - log_ahead[:, 0]
            log_ahead = np.linspace(np.maximum(first, median - _BELOW_MEDIAN), last + step, 2 * _WIDEST + 1, axis=1)
        return log_ahead[:, [0, -1]]

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        if self._after is None:
            return self._before.log_cumulative_hazard(ahead)
        before = self._before.log_cumulative_hazard(np.minimum(ahead, self._to_service))
        after = self._after.log_cumulative_hazard(ahead - self._to_service)
        return np.logaddexp(
            np.where(self._to_service > 0, before, -np.inf), np.where(ahead > self._to_service, after, -np.inf)
        )


class _Stretch:
    """The cumulative hazard exp(γ·z + D) · (H₀(age + ahead) − H₀(age)), where D is the drift of table.py.

    The drift (asset × time of `aheads`) is counted from `origin`, the last reading or the next service.
    """

    def __init__(
        self, model: Model, aheads: Floats, drift: Floats, composite: Floats, origin: Floats, age: Floats, fades: bool
    ) -> None:
        self._model, self._fades = model, fades
        self._first_rung, self._rung = math.log(aheads[0]), math.log(aheads[1] / aheads[0])
        self._drift = np.concatenate([drift[:, :1], drift, drift[:, -1:], drift[:, -1:]], axis=1)
        self._age = np.maximum(age, aheads[0] * 1e-80)[:, None]
        self._unseen = (age - origin)[:, None]
        # Bounded so that the most absurd reading still gives a life that a float can hold.
        at_scale = model.beta * (np.log(self._age + aheads[0]) - model.log_eta)
        bound = 150 * min(max(model.beta, SMALL_SHAPE), 1.0)
        self._composite = np.minimum(np.maximum(composite[:, None], -bound - at_scale), bound - at_scale)
        self._survived = None
        if self._unseen.any():
            self._survived = log_baseline_increment(model, origin[:, None], self._unseen), self._drift_at(self._unseen)

    def log_range(self) -> Floats:
        """The times ahead at which the extreme drifts would reach either end of the range of hazards."""
        beta, log_age = self._model.beta, np.log(self._age)
        extremes = np.stack([self._drift.max(axis=1), self._drift.min(axis=1)], axis=1)
        wanted = HAZARD_RANGE - extremes - self._composite - beta * (log_age - self._model.log_eta)
        growth = np.maximum(np.logaddexp(0.0, wanted) / beta, 1e-200)
        return np.asarray(np.minimum(log_age + growth + np.log(-np.expm1(-growth)), 600.0))

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        ahead = np.maximum(ahead, self._age * 1e-150)
        drift = self._drift_at(self._unseen + ahead)
        baseline = log_baseline_increment(self._model, self._age, ahead)
        if self._survived is not None:
            # Take away the hazard survived since the origin, in a form that does not cancel.
            survived, drift_then = self._survived
            change = np.exp(np.minimum(survived - baseline, 300.0)) * -np.expm1(drift_then - drift)
            baseline = baseline + np.log1p(np.maximum(change, -0.999))
        return np.asarray(self._composite + drift + baseline)

    def _drift_at(self, ahead: Floats) -> Floats:
        """The drift by a cubic through the four nearest tabulated times, kept between the values at the nearest two."""
        rungs = self._drift.shape[1] - 3
        place = np.minimum((np.log(np.maximum(ahead, 1e-300)) - self._first_rung) / self._rung, rungs - 1)
        # Below the first tabulated time, the drift from a known state falls to zero in proportion to the time.
        fading = np.exp(np.minimum(place, 0.0) * self._rung) if self._fades else 1.0
        place = np.maximum(place, 0.0)
        left = place.astype(np.int64)
        t = place - left
        left += np.arange(0, self._drift.size, rungs + 3)[:, None]
        flat = self._drift.ravel()
        a, b, c, d = flat[left], flat[1:][left], flat[2:][left], flat[3:][left]
        rise = c - b
        bend = ((b - a - rise) * (2 - t) + (rise - d + c) * (1 + t)) * (1 - t) / 6
        change = np.minimum(np.maximum(t * (rise + bend), np.minimum(rise, 0.0)), np.maximum(rise, 0.0))
        return np.asarray((b + change) * fading)
