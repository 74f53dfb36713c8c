"""Newton's method within bounds, for a likelihood that need not be concave."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.hazard.likelihood import Point

TOLERANCE = 1e-5
ITERATIONS = 150
RUNAWAY = 1e5  # in working units, parameters are of the order of 1
FLAT = 1e-10  # an eigenvalue of the information, scaled to a unit diagonal, that is only rounding


@dataclass(frozen=True, eq=False)
class Ascent:
    point: Point
    free: Bools  # the parameters that no bound holds
    drift: Floats | None  # None at a maximum; otherwise the direction in which the likelihood rises or stays level


def ascend(likelihood: Callable[[Floats], Point], theta: Floats, lower: Floats, upper: Floats) -> Ascent:
    """Climb from `theta`. A parameter whose two bounds are equal stays where it is.

    It is a maximum when a full step moves no parameter by more than TOLERANCE·(1 + its size) and the information is
    positive definite. A small gain is not enough: a likelihood that rises for ever also gains less and less.
    """
    point, idle = likelihood(theta), 0
    if not np.isfinite(point.value):
        return Ascent(replace(point, value=-np.inf), lower < upper, np.ones(len(theta)))
    for _ in range(ITERATIONS):
        step, free, flattest = _newton_step(point, lower, upper)
        gain = float(point.gradient @ step)
        if (np.abs(step) <= TOLERANCE * (1 + np.abs(point.theta))).all() and gain < 1e-4:
            if flattest is not None:
                return Ascent(point, free, flattest)
            last = np.clip(point.theta + step, lower, upper)
            return Ascent(replace(point, theta=last, value=point.value + gain / 2), free, None)
        idle = idle + 1 if gain < 1e-8 else 0
        if idle > 3 or np.abs(point.theta).max() > RUNAWAY:
            break
        if (higher := _shorten(likelihood, point, step, lower, upper)) is None:
            break
        point = higher
    return Ascent(point, free, step)


def _newton_step(point: Point, lower: Floats, upper: Floats) -> tuple[Floats, Bools, Floats | None]:
    """The step, the parameters that may take it, and a direction that does not curve downward if there is one."""

    def blocked(direction: Floats) -> Bools:
        return ((point.theta <= lower) & (direction <= 0)) | ((point.theta >= upper) & (direction >= 0))

    free = ~blocked(point.gradient)
    while True:
        information = point.information[free][:, free]
        units = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-30))
        values, vectors = np.linalg.eigh(information / np.outer(units, units))
        step = np.zeros(len(free))
        # Absolute eigenvalues keep the step going uphill where the likelihood curves upward.
        step[free] = vectors @ (vectors.T @ (point.gradient[free] / units) / np.maximum(np.abs(values), FLAT)) / units
        if not (free & blocked(step)).any():
            break
        free &= ~blocked(step)
    if values[0] > FLAT and units.min() > 1e-6:
        return step, free, None
    flattest = np.zeros(len(free))
    flattest[free] = vectors[:, 0] if values[0] <= FLAT else units <= 1e-6
    return step, free, flattest


def _shorten(
    likelihood: Callable[[Floats], Point], point: Point, step: Floats, lower: Floats, upper: Floats
) -> Point | None:
    step = step / max(1.0, float((np.abs(step) / (1 + np.abs(point.theta))).max()))
    for _ in range(25):
        trial = likelihood(np.clip(point.theta + step, lower, upper))
        if trial.value >= point.value - 1e-13 * abs(point.value):
            return trial
        step = step / 3
    return None
