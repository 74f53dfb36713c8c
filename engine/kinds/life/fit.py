"""The maximum of one family's likelihood, or the cause of there being none."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from engine.arrays import Floats
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.evidence.verdict import SHAPES
from engine.kinds.life.estimate import LifeFit
from engine.kinds.life.families import (
    FAMILIES,
    WEIBULL,
    Family,
    LocationScale,
    Name,
    ThresholdWeibull,
    Weibull,
    WeibullMixture,
    level_of,
    limits_of,
)
from engine.kinds.life.lifetimes import Lifetimes
from engine.kinds.life.likelihood import evaluate
from engine.numerics.newton import Ascent, Controls, Point, maximise

_FEWEST_IN_A_POPULATION = 3  # failures: two parameters can be bent to fit any two
_SPLITS = 0.1, 0.3, 0.5, 0.7, 0.9  # of the failures by age, from which a mixture's two populations start
_FIX_THE_SHAPE = "Fit a Weibull with its `shape` fixed at a value known for such parts (Weibayes)"


def fit_family(lives: Lifetimes, name: Name, shape: float | None = None) -> LifeFit:
    """`shape` fixes the β of a Weibull."""
    if shape is not None and not SHAPES[0] <= shape <= SHAPES[1]:
        raise EngineError("invalid_shape", f"A fixed shape must lie between {SHAPES[0]:g} and {SHAPES[1]:g}.")
    family = Weibull(shape) if shape else FAMILIES[name]
    with np.errstate(all="ignore"):
        if shape and not lives.failures and len(lives.suspensions.y):
            return _without_failures(lives, family, shape)
        _require_failures(lives, spread_is_free=not shape and name != "exponential")
        if name == "weibull3":
            return _with_threshold(lives)
        if name == "weibull_mixture":
            return _mixture(lives)
        ascent = _climb(family, lives.binned, _start(family, lives.binned))
        if not _is_peak(family, ascent):
            raise _no_peak(family, ascent.point.theta)
        return _finished(name, family, lives, ascent.point)


def _require_failures(lives: Lifetimes, spread_is_free: bool) -> None:
    if not lives.failures:
        cure = f"{_FIX_THE_SHAPE}, or add" if len(lives.suspensions.y) else "Add"
        raise EngineError("no_failures", f"There are no failures to learn from. {cure} lives that ended in failure.")
    if lives.longest == -math.inf:
        message = "No finite estimate exists: nothing is known to have survived for any time. Add lives that did."
        raise EngineError("no_finite_estimate", message)
    if spread_is_free and lives.longest <= lives.first_failure:
        age = math.exp(lives.first_failure + lives.log_unit)
        cause = (
            f"the only age at failure, {age:g}, is also the longest life"
            if len(lives.exact.y)
            else f"every failure may have come at the age {age:g}, which no life is known to have passed"
        )
        message = f"No finite estimate exists: {cause}, so the records do not settle the spread of lives."
        raise EngineError("no_finite_estimate", f"{message} {_FIX_THE_SHAPE}, or add failures.")


def _no_peak(family: Family, reached: Floats) -> EngineError:
    lower, upper = limits_of(family)
    spread = family.parameters[1]
    cause = f"the ages do not settle its {spread.name}, which ran to {spread.value(reached[1]):.3g} and fitted no worse"
    cure = f"{_FIX_THE_SHAPE}, or add lives seen at other ages."
    if lower[1] == upper[1]:
        cause, cure = "the lives spent next to no time at risk before they failed", "Add lives that did."
    return EngineError("no_finite_estimate", f"No finite estimate exists ({family.title}): {cause}. {cure}")


def _weibull_through(lives: Lifetimes, sigma: float) -> Floats:
    """The Weibull θ of this σ = 1/β that expects as many failures as there were, or one: η^β = Σ t^β / failures."""
    ends = lives.roughly_failed, lives.suspensions
    top = max(ages.y.max(initial=-math.inf) for ages in ends)
    failed, suspended, unseen = (counts @ np.exp((y - top) / sigma) for y, counts in (*ends, lives.entries))
    exposure = max(failed + suspended - unseen, 1e-300)
    return np.array([top + sigma * math.log(exposure / max(lives.failures, 1)), math.log(sigma)])


def _without_failures(lives: Lifetimes, family: Family, shape: float) -> LifeFit:
    """Weibayes takes the first failure to be imminent, which makes η a lower bound with 63% confidence."""
    point = evaluate(family, lives, _weibull_through(lives, 1 / shape))
    return LifeFit("weibull", family, lives, point, point.theta, (*lives.caveats, warning("weibayes")))


def _start(family: Family, lives: Lifetimes) -> Floats:
    """A rough Weibull, or the member of the family that agrees with it over the ages at which lives failed."""
    lower, upper = limits_of(family)
    if lower[1] == upper[1]:
        return _weibull_through(lives, math.exp(lower[1]))
    y, counts = lives.roughly_failed
    middle = counts @ y / counts.sum()
    weibull = _weibull_through(lives, max(0.8 * lives.deviation, abs(lives.longest - middle) / 8, 1e-5))
    if family is WEIBULL:
        return weibull
    levels = np.clip((middle - weibull[0]) / math.exp(weibull[1]), -30.0, 1.0) + np.array([0.0, 1.0])
    if isinstance(family, LocationScale):
        spread = weibull[1] - math.log(np.diff(family.standard_quantile(levels))[0])
    else:  # a gamma's shape is β in the left tail, and near β² in the middle
        spread = -weibull[1] * (1 + expit(levels[0] + 2))
    theta = np.array([0.0, spread]).clip(lower, upper)
    return family.through(WEIBULL.quantile(levels[:1], weibull), levels[:1], theta[:, None])[:, 0]


def _climb(family: Family, lives: Lifetimes, start: Floats) -> Ascent:
    lower, upper = limits_of(family)
    controls = Controls(rounding=lambda size: 1e-12 * (size + lives.failures), stalled_gain=1e-10)
    if not isinstance(family, LocationScale):  # derivatives by differences have fewer digits
        controls = replace(controls, tolerance=1e-4, flat=1e-7, iterations=80)
    return maximise(partial(evaluate, family, lives), start.clip(lower, upper), lower, upper, controls)


def _is_peak(family: Family, ascent: Ascent) -> bool:
    """Whether the climb ended at a maximum that no limit made."""
    (lower, upper), theta = limits_of(family), ascent.point.theta
    return ascent.outcome == "maximum" and bool((((lower < theta) & (theta < upper)) | (lower == upper)).all())


def _finished(name: Name, family: Family, lives: Lifetimes, binned: Point, *caveats: Caveat) -> LifeFit:
    """From the peak for the binned lives to that for the lives themselves."""
    ascent = _climb(family, lives, binned.theta)
    if ascent.outcome != "maximum":
        raise _no_peak(family, ascent.point.theta)
    fit = LifeFit(name, family, lives, ascent.point, binned.theta, (*lives.caveats, *caveats))
    if not np.isfinite(list(fit.parameters.values())).all():
        raise _no_peak(family, ascent.point.theta)
    return fit


def _with_threshold(lives: Lifetimes) -> LifeFit:
    """The likelihood grows without bound as the threshold nears the first failure, so a peak short of it is sought."""
    family, plain = ThresholdWeibull(lives.first_failure, lives.log_unit), fit_family(lives, "weibull").point.theta
    level, starts = np.zeros(1), np.array([[*plain, threshold] for threshold in (0.0, 1.0, 3.0)]).T
    # With η left to shrink, β is scaled to keep the spread of lives.
    starts[1] += plain[0] - family.through(plain[:1], level, starts)[0]
    ascents = [_climb(family, lives.binned, start) for start in family.through(plain[:1], level, starts).T]
    at_zero = [ascent for ascent in ascents if ascent.outcome == "maximum" and ascent.point.theta[2] == 0]
    peaks = [ascent.point for ascent in ascents if _is_peak(family, ascent) or (ascent in at_zero and ascent.free[1])]
    first = math.exp(lives.first_failure + lives.log_unit)
    if not peaks:
        raise EngineError(
            "unbounded_likelihood",
            f"No threshold can be estimated: the likelihood has no peak with β above 1, and below 1 it grows without "
            f"bound as the threshold nears the first failure, at {first:g}. Fit the Weibull with two parameters.",
        )
    peak = max(peaks, key=lambda point: point.value)
    caveat = warning("no_threshold") if peak.theta[2] == 0 else warning("threshold_assumed", age=first)
    return _finished("weibull3", family, lives, peak, caveat)


def _mixture(lives: Lifetimes) -> LifeFit:
    """A population can always close in on a few failures and gain without bound. The best peak where none has."""
    if lives.failures < 2 * _FEWEST_IN_A_POPULATION:
        message = f"A mixture needs {2 * _FEWEST_IN_A_POPULATION} failures at least, and there are {lives.failures}."
        raise EngineError("mixture_collapsed", f"{message} Fit a single Weibull.")
    single = fit_family(lives, "weibull").point.theta
    family, binned = WeibullMixture(steepest=max(50.0, 10 * math.exp(-single[1]))), lives.binned
    ascents = [_climb(family, binned, start) for start in _mixture_starts(binned, single)]
    peaks = [
        ascent.point
        for ascent in ascents
        if _is_peak(family, ascent) and _both_hold_failures(binned, ascent.point.theta)
    ]
    if not peaks:
        raise EngineError(
            "mixture_collapsed",
            "The mixture collapses: its two populations become alike, or one closes in on a few failures or has none. "
            "The records do not show two populations, so fit a single Weibull.",
        )
    peak = max(peaks, key=lambda point: point.value)
    if peak.theta[0] > peak.theta[2]:
        peak = replace(peak, theta=peak.theta[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1])
    return _finished("weibull_mixture", family, lives, peak)


def _mixture_starts(lives: Lifetimes, single: Floats) -> Iterator[Floats]:
    order = np.argsort(lives.roughly_failed.y, kind="stable")
    y, counts = (column[order] for column in lives.roughly_failed)
    passed, least = np.cumsum(counts) / counts.sum(), math.exp(single[1]) / 5
    for cut in np.unique(np.searchsorted(passed, _SPLITS).clip(0, max(len(y) - 2, 0))) + 1:
        if cut < len(y):
            (early, narrow), (late, wide) = (_by_moments(y[at], counts[at], least) for at in np.s_[:cut, cut:])
            level = np.clip((y[cut - 1] - single[0]) / math.exp(single[1]), -12.0, 1.0)
            # Suspensions put the later population beyond its failures so far.
            yield np.array([early, narrow, max(late, single[0]), wide, logit(-np.expm1(-np.exp(level)))])
    # One population within the other.
    yield np.array([single[0], single[1] + 0.5, WEIBULL.quantile(level_of(0.5), single), single[1] - 1, 0.0])


def _by_moments(y: Floats, counts: Floats, least_sigma: float) -> tuple[float, float]:
    """The Weibull θ with the mean and variance of these y."""
    mean = counts @ y / counts.sum()
    sigma = max(math.sqrt(6 * counts @ (y - mean) ** 2 / counts.sum()) / math.pi, least_sigma)
    return float(mean + np.euler_gamma * sigma), math.log(sigma)


def _both_hold_failures(lives: Lifetimes, theta: Floats) -> bool:
    y, counts = lives.roughly_failed
    first = counts @ np.nan_to_num(expit(theta[4] + WEIBULL.log_density(y, theta) - WEIBULL.log_density(y, theta[2:])))
    return bool(min(first, lives.failures - first) > _FEWEST_IN_A_POPULATION - 0.5)
