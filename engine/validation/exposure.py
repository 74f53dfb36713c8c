"""The risk that the model says each interval ran, from which residuals, tests and plots are all made."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.errors import EngineError
from engine.fitting import Fitted
from engine.hazard import WeibullFit, fit_intervals
from engine.histories import Intervals

MOMENTS = 5_000
VAGUEST = 0.25  # the share of a failed life's risk that may, on average, lie within its window


@dataclass(frozen=True, eq=False)
class Exposure:
    """Every failure has an age here, and the hazards sum to the number of failures."""

    fit: WeibullFit
    intervals: Intervals

    # A row an interval.
    composite: Floats  # γ·z
    log_stop: Floats
    at_stop: Floats  # the hazard from age 0 to `stop`, had the covariates always been these
    hazard: Floats  # the part of that from `start` on

    # A row a life.
    first: Ints  # its first interval
    entry: Floats
    end: Floats
    failed: Bools
    residual: Floats  # Cox-Snell: its hazard from entry to end


@dataclass(frozen=True, eq=False)
class Moments:
    """Moments of service that each stand for an equal share of the hazard, so that ∫ f dH is a mean over them."""

    log_age: Floats
    covariates: Floats
    residual: Floats  # the hazard that the life had run by then


def exposure_of(fitted: Fitted) -> Exposure:
    """Raises EngineError where the ages at failure are known too vaguely to check a model against."""
    design, fit = fitted.design, fitted.hazard
    exposure = _exposure(design.intervals, design.life, fit)
    if design.intervals.window is None:
        return exposure
    intervals, life = _place_failures(exposure, design.intervals.window, design.life)
    # The tests allow for estimates made from the very ages that they see.
    return _exposure(intervals, life, fit_intervals(intervals, design.names, fit.beta if fit.shape_is_fixed else None))


def moments_of(exposure: Exposure) -> Moments:
    """The variances of the tests need no more than these, however large the data."""
    total = np.cumsum(exposure.hazard)
    # Jittered, or lives that are all alike could be met at the same few ages.
    marks = (np.arange(MOMENTS) + np.random.default_rng(0).uniform(0.01, 0.99, MOMENTS)) * total[-1] / MOMENTS
    row = np.searchsorted(total, marks)
    first = exposure.first[np.searchsorted(exposure.first, row, side="right") - 1]
    log_age = _log_age(exposure, row, total[row] - marks)
    return Moments(log_age, exposure.intervals.covariates[row], marks - total[first] + exposure.hazard[first])


def _exposure(intervals: Intervals, life: Ints, fit: WeibullFit) -> Exposure:
    composite, log_stop = intervals.covariates @ fit.gamma, np.log(intervals.stop)
    # A failure's own row has no length, so nothing else bounds its exponent.
    at_stop = np.exp(np.minimum(fit.beta * (log_stop - fit.log_eta) + composite, 600.0))
    with np.errstate(divide="ignore"):
        hazard = at_stop * -np.expm1(fit.beta * np.log1p((intervals.start - intervals.stop) / intervals.stop))
    first = np.flatnonzero(np.append(True, life[1:] != life[:-1]))
    last = np.append(first[1:], len(life)) - 1
    lives = first, intervals.start[first], intervals.stop[last], intervals.failed[last], np.add.reduceat(hazard, first)
    return Exposure(fit, intervals, composite, log_stop, at_stop, hazard, *lives)


def _log_age(exposure: Exposure, row: Ints, to_come: Floats) -> Floats:
    """Within these rows, where so much of their hazard is still to come."""
    share = np.minimum(to_come / exposure.at_stop[row], 1 - 1e-15)
    return exposure.log_stop[row] + np.log1p(-share) / exposure.fit.beta


def _place_failures(exposure: Exposure, window: Ints, life: Ints) -> tuple[Intervals, Ints]:
    """Each failure known only to lie in a window is given an age there, drawn from the model with a fixed seed."""
    rows = np.flatnonzero(window >= 0)
    opens = np.flatnonzero(np.diff(window[rows], prepend=-1))
    closes = np.append(opens[1:], len(rows)) - 1
    hazard = np.minimum(exposure.hazard[rows], 50.0)  # nothing survives more, and the running sum keeps its digits
    within = np.add.reduceat(hazard, opens)
    before = np.add.reduceat(np.where(window < 0, exposure.hazard, 0.0), exposure.first)[life[rows[opens]]]
    if (within / (before + within + math.ulp(0))).sum() > VAGUEST * exposure.fit.failures:
        raise EngineError(
            "ages_too_vague",
            f"{len(opens)} of the {exposure.fit.failures} failures are known only to lie between two ages, and those "
            "lie too far apart to check the model against.",
        )
    drawn = -np.log1p(np.random.default_rng(0).uniform(size=len(opens)) * np.expm1(-within))
    total = np.cumsum(hazard)
    marks = total[opens] - hazard[opens] + drawn
    found = np.clip(np.searchsorted(total, marks), opens, closes)
    row = rows[found]
    to_come = exposure.hazard[row] - (marks - total[found] + hazard[found])
    intervals = exposure.intervals
    stop, failed = intervals.stop.copy(), intervals.failed.copy()
    stop[row] = np.clip(np.exp(_log_age(exposure, row, to_come)), intervals.start[row], stop[row])
    failed[row] = True
    kept = np.ones(len(life), dtype=bool)
    kept[rows] = rows <= np.repeat(row, closes - opens + 1)
    return replace(intervals, stop=stop, failed=failed, window=None).rows(kept), life[kept]
