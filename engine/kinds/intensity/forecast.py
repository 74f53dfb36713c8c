"""Where a reading is heading: a curve through its life's readings (Vlok 2001, table 4.1), as many possible paths.

Three guards keep a forecast from running wild. A curve that would soon leave the readings' range by more than that
range's width is not chosen. The chosen one is followed only as far ahead as its readings reach back; from there, or
with too few readings for any curve, a path drifts as one of the fleet's lives did. No path leaves the range.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtrit

from engine.arrays import Floats
from engine.histories import Histories, Knots

PATHS = 128  # more give a steadier remaining life and slower advice
MOST_READINGS = 30  # the latest ones
SPARE_READINGS = 2  # beyond a curve's coefficients, to measure its scatter with
# The signs of a basis's singular vectors decide which random draw moves which path. LAPACK takes them from the signs of
# its pivots, and four evenly spaced readings give a pivot of exactly 0, so rounding would decide. Scaling the basis's
# diagonal by this much settles the sign on every processor, and is too small to move the fit.
_PIVOT_NUDGE = 1e-12


@dataclass(frozen=True, eq=False)
class CovariateDrift:
    """The range of the fleet's readings, and how fast they change with age. A row a measurement."""

    names: Sequence[str]
    lowest: Floats
    highest: Floats
    drifts: Floats  # a column a path: the change for a unit of age in one life, which keeps measurements in step


@dataclass(frozen=True)
class Shape:
    terms: Callable[[Floats], list[Floats]]  # beside the constant, of age as a fraction of the latest reading's
    logarithmic: bool = False  # fitted to the logarithm of the readings
    from_zero: bool = True  # it has a value at age 0


SHAPES = {
    "constant": Shape(lambda age: []),
    "linear": Shape(lambda age: [age - 1]),
    "exponential": Shape(lambda age: [age - 1], logarithmic=True),
    "geometric": Shape(lambda age: [np.log(age)], logarithmic=True, from_zero=False),
    "hyperbolic": Shape(lambda age: [1 / age - 1], from_zero=False),
    "quadratic": Shape(lambda age: [age - 1, (age - 1) ** 2]),
    "polynomial": Shape(lambda age: [age - 1, (age - 1) ** 2, (age - 1) ** 3]),
}


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    coefficients: Floats
    root: Floats  # root · rootᵀ · scatter² is their covariance
    scatter: float
    freedom: int
    score: float  # Schwarz's criterion, on the readings' own scale

    def at(self, ages: Floats) -> Floats:
        """Its values at these ages, which are fractions of the latest reading's."""
        shape = SHAPES[self.name]
        values = _basis(shape, ages) @ self.coefficients
        return np.exp(np.minimum(values, 700.0)) if shape.logarithmic else values

    def correlation(self, ages: Floats, values: Floats) -> float:
        """The thesis's R (equation 4.14) with the readings, on the scale on which the curve was fitted."""
        fitted = self.at(ages)
        if SHAPES[self.name].logarithmic:
            fitted, values = np.log(fitted), np.log(values)
        return min(float(fitted.std() / values.std()), 1.0) if np.ptp(values) else 0.0


@dataclass(frozen=True, eq=False)
class Forecast:
    age: float  # of the latest reading, from which every path starts
    value: float
    curve: Curve | None
    reach: float  # how far the curve is followed
    gap: float  # the mean time between readings
    limits: tuple[float, float]
    drifts: Floats
    row: int  # of the measurement, which has draws of its own

    def paths(self, ages: Floats) -> Floats:
        """The forecast readings: a row a path, and a column for each of these ages."""
        ahead = np.maximum(ages - self.age, 0.0)
        followed = np.minimum(ahead, self.reach)
        values = np.full((PATHS, len(ages)), self.value)
        if curve := self.curve:
            shape = SHAPES[curve.name]
            errors = curve.scatter * _draws(self.row, curve.freedom)[:, : len(curve.coefficients) + 1]
            coefficients = curve.coefficients + errors[:, 1:] @ curve.root.T
            # Every term is 0 at the latest reading. A new reading scatters about the curve too.
            change = coefficients[:, 1:] @ _basis(shape, 1 + followed / self.age)[:, 1:].T
            change += errors[:, :1] * np.minimum(ahead / self.gap, 1.0)
            values = values * np.exp(np.minimum(change, 50.0)) if shape.logarithmic else values + change
        values = np.clip(values, *self.limits) + self.drifts[:, None] * (ahead - followed)
        return np.asarray(np.clip(values, *self.limits))


def drift_of(histories: Histories, knots: Knots) -> CovariateDrift:
    """The fleet's drifts, from lives drawn in proportion to their length, since a short one's is mostly noise."""
    steps = np.diff(knots.values, axis=1, append=0.0)
    steps[:, knots.last] = 0.0
    steps[np.ix_(knots.reset_by_service, np.flatnonzero(knots.service[1:]))] = 0.0
    length = histories.end - histories.entry
    drifts = np.add.reduceat(steps, knots.first, axis=1)[:, length > 0] / length[length > 0]
    order = np.argsort((drifts / np.maximum(drifts.std(axis=1, keepdims=True), 1e-300)).sum(axis=0), kind="stable")
    passed = np.cumsum(length[length > 0][order])
    drawn = order[np.searchsorted(passed, (np.arange(PATHS) + 0.5) / PATHS * passed[-1])]
    return CovariateDrift(histories.names, knots.values.min(axis=1), knots.values.max(axis=1), drifts[:, drawn])


def forecast_of(drift: CovariateDrift, name: str, ages: Floats, values: Floats, asked: str | None = None) -> Forecast:
    """The forecast of one measurement, from at least one reading of it, in order of age.

    It follows the curve that is `asked` for once the readings can settle that, and until then the best one.
    """
    row, ages, values = drift.names.index(name), ages[-MOST_READINGS:], values[-MOST_READINGS:]
    limits = min(drift.lowest[row], values.min()), max(drift.highest[row], values.max())
    curve = _fit_curve(asked, ages / ages[-1], values) if asked and ages[-1] > ages[0] else None
    curve = curve or choose_curve(ages, values, limits)
    reach = float(ages[-1] - ages[0]) if curve else 0.0
    gap = reach / max(len(ages) - 1, 1)
    return Forecast(float(ages[-1]), float(values[-1]), curve, reach, gap, limits, drift.drifts[row], row)


def choose_curve(ages: Floats, values: Floats, limits: tuple[float, float]) -> Curve | None:
    """The curve with the least BIC among those that stay near `limits`, or None for too few readings."""
    if len(ages) <= SPARE_READINGS or ages[-1] == ages[0]:
        return None
    fractions, width = ages / ages[-1], limits[1] - limits[0]
    soon = 1 + (1 - fractions[0]) * np.array([0.25, 0.5])
    curves = []
    for name in SHAPES:
        if curve := _fit_curve(name, fractions, values):
            reached = curve.at(soon)
            if name == "constant" or (limits[0] - width <= reached.min() and reached.max() <= limits[1] + width):
                curves.append(curve)
    return min(curves, key=lambda curve: curve.score)


def _fit_curve(name: str, ages: Floats, values: Floats) -> Curve | None:
    shape, count = SHAPES[name], len(ages)
    if (shape.logarithmic and values.min() <= 0) or (not shape.from_zero and ages[0] <= 0):
        return None
    basis = _basis(shape, ages)
    freedom = count - basis.shape[1]
    # Three readings may give a straight line, or a reading that climbs from new would be taken as level.
    if freedom < (1 if name == "linear" else SPARE_READINGS):
        return None
    left, sizes, right = np.linalg.svd(basis * (1 + _PIVOT_NUDGE * np.eye(*basis.shape)), full_matrices=False)
    if sizes[-1] < 1e-9 * sizes[0]:
        return None
    target = np.log(values) if shape.logarithmic else values
    root = right.T / sizes
    coefficients = root @ (left.T @ target)
    # An exact fit is exact only to rounding, which must not decide between two curves.
    squares = max(float(((target - basis @ coefficients) ** 2).sum()), 1e-20 * float(target @ target), 1e-300)
    score = count * np.log(squares) + basis.shape[1] * np.log(count) + (2 * target.sum() if shape.logarithmic else 0)
    return Curve(name, coefficients, root, (squares / freedom) ** 0.5, freedom, float(score))


def _basis(shape: Shape, ages: Floats) -> Floats:
    return np.array([np.ones(len(ages)), *shape.terms(ages)]).T


@cache
def _draws(row: int, freedom: int) -> Floats:
    """Student's t, a row a path. The Latin hypercube is fixed, so the same readings give the same advice."""
    levels = np.tile((np.arange(PATHS) + 0.5) / PATHS, (5, 1))
    return np.asarray(stdtrit(freedom, np.random.default_rng(row).permuted(levels, axis=1).T))
