"""Newton's method within bounds, which either reaches a likelihood's maximum or says in which direction there is none.

The step is θ ← θ + I⁻¹·∇l, for I the observed information. Its gain, ∇l·I⁻¹·∇l, is twice the rise that it promises.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Point:
    theta: Floats
    value: float  # of the log-likelihood
    gradient: Floats
    information: Floats  # minus the Hessian


@dataclass(frozen=True, eq=False)
class Ascent:
    point: Point
    free: Bools  # the parameters that no bound holds
    outcome: Literal["maximum", "flat", "stalled", "diverged"]
    direction: Floats  # short of a maximum, that in which the likelihood still rises or stays level


@dataclass(frozen=True, eq=False)
class Controls:
    """The solver's settings. The defaults suit parameters of the order of 1, and a likelihood with several peaks."""

    iterations: int = 150
    tolerance: float = 1e-5  # of a converged step in each parameter, relative to 1 + its size
    longest_step: Floats | float = 1.0  # relative to the same
    backtrack: float = 3.0  # a step that leads downhill is divided by this
    final_gain: float = 1e-4  # the most that a converged step may gain
    stalled_gain: float = 1e-8  # four successive steps that gain less count as stalled
    flat: float = 1e-10  # an eigenvalue of the information, scaled to a unit diagonal, that is only rounding
    least_eigenvalue: float = 1e-10  # that a step is divided by
    least_scale: float = 1e-6  # the data say nothing of a parameter whose √information is below this
    rounding: Callable[[float], float] = lambda size: 1e-13 * size  # the error in a log-likelihood of this size
    positive: int | None = None  # the position of a parameter that must stay above 0
    diverged: Callable[[Floats], bool] = lambda theta: bool(np.abs(theta).max() > 1e5)
    # For a caller who wants only the maximum's height: asked with the value and the next gain whether to stop early.
    near_enough: Callable[[float, float], bool] | None = None


def maximise(
    likelihood: Callable[[Floats], Point], theta: Floats, lower: Floats, upper: Floats, controls: Controls
) -> Ascent:
    """Climb from `theta`. A parameter whose two bounds are equal stays where it is.

    It has converged when a full step is within the tolerance and the information is positive definite; that last step
    is still taken. A small gain alone is not enough, because a likelihood that rises for ever also gains less and less.
    """
    point, stalls = likelihood(theta), 0
    if not np.isfinite(point.value):
        return Ascent(replace(point, value=-np.inf), lower < upper, "diverged", np.ones(len(theta)))
    for _ in range(controls.iterations):
        step, free, flattest = _step(point, lower, upper, controls)
        gain = float(point.gradient @ step)
        if controls.diverged(point.theta):
            break
        converged = gain < controls.final_gain and (abs(step) <= controls.tolerance * (1 + abs(point.theta))).all()
        near_enough = controls.near_enough and controls.near_enough(point.value, abs(gain))
        if near_enough or (converged and flattest is None):
            last = (point.theta + step).clip(lower, upper)
            return Ascent(replace(point, theta=last, value=point.value + gain / 2), free, "maximum", step)
        if converged and flattest is not None:
            return Ascent(point, free, "flat", flattest)
        if (stalls := stalls + 1 if gain < controls.stalled_gain else 0) > 3:
            return Ascent(point, free, "stalled", step)
        if (higher := _line_search(likelihood, point, step, lower, upper, controls)) is None:
            break
        point = higher
    return Ascent(point, free, "diverged", step)


def scaled_spectrum(matrix: Floats, least: float = 1e-30) -> tuple[Floats, Floats, Floats]:
    """The rising eigenvalues and the eigenvectors of a symmetric matrix scaled to a unit diagonal, and the scales."""
    scales = np.sqrt(np.maximum(np.abs(matrix.diagonal()), least))
    return *np.linalg.eigh(matrix / (scales[:, None] * scales)), scales


def _step(point: Point, lower: Floats, upper: Floats, controls: Controls) -> tuple[Floats, Bools, Floats | None]:
    """Newton's step, the parameters that may take it, and a direction that does not curve downward if there is one."""
    free = lower < upper
    if (on_bound := free & ((point.theta <= lower) | (point.theta >= upper))).any():
        inward = np.where(point.theta <= lower, 1.0, -1.0)
        free &= ~(on_bound & (point.gradient * inward <= 0))
    step, flattest = _solve(point.information, point.gradient, free, controls)
    while on_bound.any() and (blocked := free & on_bound & (step * inward <= 0)).any():
        free &= ~blocked
        step, flattest = _solve(point.information, point.gradient, free, controls)
    if (at := controls.positive) is not None and step[at] < (least := -0.75 * point.theta[at]):
        # It may fall to a quarter of its value. The others take the step that is best beside this shortened one.
        others = free & (np.arange(len(free)) != at)
        step = _solve(point.information, point.gradient - least * point.information[at], others, controls)[0]
        step[at] = least
    return step, free, flattest


def _solve(information: Floats, gradient: Floats, free: Bools, controls: Controls) -> tuple[Floats, Floats | None]:
    """I⁻¹·∇l, and any flat direction. Absolute eigenvalues keep the step uphill where the likelihood curves upward."""
    step, flattest = np.zeros(len(free)), np.zeros(len(free))
    if not free.any():
        return step, None
    values, vectors, scales = scaled_spectrum(information[free][:, free])
    along = vectors.T @ (gradient[free] / scales) / np.maximum(np.abs(values), controls.least_eigenvalue)
    step[free] = vectors @ along / scales
    if values[0] > controls.flat and scales.min() > controls.least_scale:
        return step, None
    flattest[free] = vectors[:, 0] if values[0] <= controls.flat else scales <= controls.least_scale
    return step, flattest


def _line_search(
    likelihood: Callable[[Floats], Point], point: Point, step: Floats, lower: Floats, upper: Floats, controls: Controls
) -> Point | None:
    """Shorten the step until it leads no lower, rounding aside. None if a trillionth of it still does."""
    step = step / max(1.0, float((np.abs(step) / (controls.longest_step * (1 + np.abs(point.theta)))).max()))
    for _ in range(round(12 / math.log10(controls.backtrack))):
        trial = likelihood((point.theta + step).clip(lower, upper))
        if trial.value >= point.value - controls.rounding(abs(point.value)):
            return trial
        step = step / controls.backtrack
    return None
