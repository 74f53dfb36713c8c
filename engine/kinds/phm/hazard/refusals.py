"""The data for which no estimate exists, each refused with its cause."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError
from engine.evidence.verdict import SHAPES
from engine.histories import Intervals
from engine.kinds.phm.hazard.likelihood import BETA, GAMMA, Likelihood
from engine.numerics.newton import Ascent

_NEGLIGIBLE = 1e-3  # the ratio below which β or γ is taken to have no part in a divergence
_NAMED = 0.02  # a message names the covariates with at least this fraction of the largest weight


def require_failures(intervals: Intervals, shape_is_free: bool) -> None:
    in_window = intervals.in_window
    if not (intervals.failed.any() or in_window.any()):
        raise EngineError(
            "no_failures",
            "There are no failures to learn from, so no model can be fitted. Add histories that ended in failure, or "
            "give the parameters of a model made elsewhere.",
        )
    if not ((intervals.stop > intervals.start) & ~in_window).any():
        raise EngineError(
            "no_finite_estimate",
            "No finite estimate exists: nothing is known to have survived for any time. Add lives that did.",
        )
    if shape_is_free and not in_window.any() and intervals.stop[intervals.failed].min() == intervals.stop.max():
        raise EngineError(
            "no_finite_estimate",
            f"No finite estimate exists: the only age at failure, {intervals.stop.max():g}, is also the longest life, "
            "so a larger shape always fits better. Fix the shape at a value known for such parts, or add failures.",
        )


def require_distinct_covariates(likelihood: Likelihood, names: Sequence[str]) -> None:
    products = likelihood.products
    covariance = products[GAMMA, GAMMA] - np.outer(products[0, GAMMA], products[0, GAMMA])
    for column, name in enumerate(names):
        # Differences in the last digits of a large value are rounding, or would be lost to it in γ·z.
        rounding = likelihood.scale[GAMMA][column] < 1e-11 * abs(likelihood.centre[GAMMA][column])
        if rounding or covariance[column, column] < 1e-12:
            raise EngineError(
                "constant_covariate",
                f"{name} has the same value throughout the time in service, so its effect cannot be estimated. "
                "Leave it out.",
            )
        weights = np.linalg.solve(covariance[:column, :column], covariance[:column, column]).astype(float)
        if covariance[column, column] - weights @ covariance[:column, column] < 1e-10 * covariance[column, column]:
            raise EngineError(
                "collinear_covariates",
                f"{name} repeats what is in {' and '.join(_leading(weights, names))}, so their effects cannot be told "
                "apart. Leave one of them out.",
            )


def separating(ascent: Ascent, start: Floats, names: Sequence[str]) -> list[str]:
    """The covariates whose effects diverge in an ascent that found no maximum. Empty if only the shape does."""
    shape, gamma = _runaway(ascent, start)
    return _leading(gamma, names) if np.abs(gamma).max(initial=0.0) > _NEGLIGIBLE * abs(shape) else []


def explain_no_maximum(ascent: Ascent, start: Floats, names: Sequence[str]) -> EngineError:
    """The error for an ascent that found no maximum, naming the covariates or the shape as the cause."""
    shape, gamma = _runaway(ascent, start)
    if blamed := separating(ascent, start, names):
        with_age = ", together with age," if abs(shape) > _NEGLIGIBLE * np.abs(gamma).max() else ""
        return EngineError(
            "separation",
            f"No finite estimate exists: the values of {' and '.join(blamed)}{with_age} separate the failures from "
            "the rest perfectly, so a stronger effect always fits better. Leave that out, or add histories. If the "
            "reading is only taken because of a failure, try the interpolation 'prior'.",
        )
    return EngineError(
        "no_finite_estimate",
        "No finite estimate exists: the ages at failure do not settle the shape, which can "
        f"{'fall toward 0' if shape < 0 else 'grow without end'} and fit no worse. Fix the shape at a value known for "
        "such parts, or add lives seen at other ages.",
    )


def _runaway(ascent: Ascent, start: Floats) -> tuple[float, Floats]:
    """The direction in β and γ along which the likelihood never turns down."""
    direction, travelled = ascent.direction, ascent.point.theta - start
    if ascent.outcome == "diverged":
        direction = -np.eye(len(start))[BETA] if ascent.point.theta[BETA] < SHAPES[0] else travelled
    elif ascent.outcome == "flat":  # an eigenvector, which is scaled and may point either way
        direction = direction / np.sqrt(np.maximum(np.abs(ascent.point.information.diagonal()), 1e-30))
        direction = direction if direction[BETA:] @ travelled[BETA:] >= 0 else -direction
    return float(direction[BETA]), direction[GAMMA]


def _leading(weights: Floats, names: Sequence[str]) -> list[str]:
    return [names[column] for column in np.flatnonzero(np.abs(weights) > _NAMED * np.abs(weights).max()).tolist()]
