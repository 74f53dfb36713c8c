"""Newton's method, which either reaches a maximum or says in which direction there is none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats, Progress, ignore_progress
from engine.hazard.likelihood import Likelihood, Point, evaluate

TOLERANCE = 1e-6
ITERATIONS = 200
SHAPES = 1e-3, 1e6  # a β that leaves this range is on its way to 0 or to infinity
FLAT = 1e-11  # an eigenvalue of the information, scaled to a unit diagonal, that is only rounding


class NoMaximum(Exception):
    """The likelihood keeps rising, or stays level, along `direction` in θ."""

    def __init__(self, direction: Floats) -> None:
        self.direction = direction


def maximise(
    likelihood: Likelihood,
    theta: Floats,
    free: Bools,
    progress: Progress = ignore_progress,
    settled: Callable[[float, float], bool] | None = None,
) -> Point:
    """From `theta`, moving only the `free` parameters.

    It has converged when a full step changes no parameter by more than TOLERANCE·(1 + its size) and the information is
    positive definite; that last step is still taken. A small gain alone is not enough, because a likelihood that rises
    for ever also gains less and less. With exact failure ages the likelihood is concave, so the maximum is global.

    A caller who wants only the height can stop sooner: `settled` is asked with the value and the next step's gain.
    """
    point = evaluate(likelihood, theta)
    idle = 0
    for iteration in range(ITERATIONS):
        progress(1 - 0.7**iteration)
        step = _step(point, free)
        gain = float(point.gradient @ step)
        if settled and settled(point.value, abs(gain)):
            return replace(point, value=point.value + gain / 2)
        if (np.abs(step) <= TOLERANCE * (1 + np.abs(point.theta))).all():
            _require_peak(point, free, theta)
            return replace(point, theta=point.theta + step, value=point.value + gain / 2)
        idle = idle + 1 if gain < 1e-10 * likelihood.failure_count else 0
        if idle > 3:
            raise NoMaximum(step)
        if (higher := _climb(likelihood, point, step)) is None:
            break
        point = higher
        if free[1] and point.theta[1] < SHAPES[0]:
            raise NoMaximum(-np.eye(len(theta))[1])
        if point.theta[1] > SHAPES[1] or np.abs(point.theta[2:]).max(initial=0.0) > 1e12:
            break
    raise NoMaximum(point.theta - theta)


def _step(point: Point, free: Bools) -> Floats:
    step = _solve(point.information, point.gradient, free)
    if step[1] < (least := -0.75 * point.theta[1]):
        # β must stay positive. The others take the step that is best for this shortened one.
        others = free & (np.arange(len(free)) != 1)
        step = _solve(point.information, point.gradient - least * point.information[1], others)
        step[1] = least
    return step


def _solve(information: Floats, gradient: Floats, free: Bools) -> Floats:
    """Windows can make the likelihood curve upward. Absolute eigenvalues keep the step going uphill there."""
    values, vectors, units = _spectrum(information, free)
    step = np.zeros_like(gradient)
    step[free] = vectors @ (vectors.T @ (gradient[free] / units) / np.maximum(np.abs(values), FLAT / 100)) / units
    return step


def _spectrum(information: Floats, free: Bools) -> tuple[Floats, Floats, Floats]:
    block = information[free][:, free]
    units = np.sqrt(np.maximum(np.abs(np.diag(block)), 1e-30))
    values, vectors = np.linalg.eigh(block / np.outer(units, units))
    return values, vectors, units


def _require_peak(point: Point, free: Bools, start: Floats) -> None:
    values, vectors, units = _spectrum(point.information, free)
    if values[0] < FLAT or units.min() < 1e-10:
        direction = np.zeros_like(point.theta)
        direction[free] = vectors[:, 0] / units
        raise NoMaximum(direction if direction[1:] @ (point.theta - start)[1:] >= 0 else -direction)


def _climb(likelihood: Likelihood, point: Point, step: Floats) -> Point | None:
    """Halve the step until it leads no lower, rounding aside."""
    step = step / max(1.0, float((np.abs(step[1:]) / (2 + 2 * np.abs(point.theta[1:]))).max()))
    for _ in range(40):
        trial = evaluate(likelihood, point.theta + step)
        if trial.value >= point.value - 1e-12 * (abs(point.value) + likelihood.failure_count):
            return trial
        step = step / 2
    return None
