"""The fitted cumulative hazard of each interval and life, from which residuals, tests and plots are all made."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.errors import EngineError
from engine.evidence.goodness import SAMPLE_POINTS, LifeResiduals
from engine.histories import Intervals
from engine.histories.pieces import spread
from engine.kinds.phm.fitting import Fitted
from engine.kinds.phm.hazard import WeibullFit, fit_intervals

MOST_COPIED_ROWS = 500_000  # bounds the memory used to give counted, interval-censored failures an age each
WIDEST_WINDOWS = 0.25  # the fraction of a failed life's cumulative hazard that may, on average, lie within its window


@dataclass(frozen=True, eq=False)
class CumulativeHazards(LifeResiduals):
    """The model's cumulative hazards over the data. Every failure has an exact age, and they sum to the failures."""

    fit: WeibullFit
    intervals: Intervals

    # A row an interval.
    composite: Floats  # γ·z
    log_stop: Floats
    at_stop: Floats  # exp(γ·z)·(stop/η)^β: the cumulative hazard from age 0, had the covariates always been these
    increment: Floats  # the part of that from `start` on

    # A row a life.
    first: Ints  # its first interval
    entry: Floats


@dataclass(frozen=True, eq=False)
class HazardSample:
    """Points in service that each stand for an equal part of the cumulative hazard: ∫ f dH is a mean over them."""

    log_age: Floats
    covariates: Floats
    residual: Floats  # the life's cumulative hazard by then


class RiskSets:
    """Sums over the intervals at risk at given ages. Unlike `at_risk` it never subtracts, so small weights survive."""

    def __init__(self, intervals: Intervals, ages: Floats) -> None:
        self.size = len(ages) + 1
        first, beyond = (np.searchsorted(ages, edge, side="right") for edge in (intervals.start, intervals.stop))
        self.cell = first * self.size + beyond

    def sums(self, weights: Floats | None, stratum: Ints | int = 0, strata: int = 1) -> Floats:
        """The sum of the weights at risk, stratum × age."""
        cells = np.bincount(self.cell + stratum * self.size**2, weights, strata * self.size**2)
        begun = cells.reshape(strata, self.size, self.size).cumsum(axis=1, dtype=float)
        return np.asarray(np.triu(begun, 1).sum(axis=2)[:, :-1])


def relative_risk(composite: Floats) -> Floats:
    """exp(γ·z), kept so small that its sums and ratios cannot overflow."""
    return np.exp(np.clip(composite, -300.0, 300.0))


def hazards_of(fitted: Fitted) -> CumulativeHazards:
    """A fit's cumulative hazards. Raises EngineError where failure ages are too vague to check the model against."""
    design, fit = fitted.design, fitted.hazard
    hazards = _hazards(design.intervals, design.life, fit)
    if design.intervals.window is None:
        return hazards
    number, life = np.arange(len(design.histories.end)), design.life
    if design.intervals.count is not None:
        number, intervals, life = _windows_apart(hazards)
        hazards = _hazards(intervals, life, fit)
    assert hazards.intervals.window is not None
    intervals, life = _place_failures(hazards, hazards.intervals.window, life)
    # Refit, because the tests' variances assume that the estimates come from the ages being tested.
    fit = fit_intervals(intervals, design.names, fit.beta if fit.shape_is_fixed else None)
    return replace(_hazards(intervals, life, fit), life=number)


def _windows_apart(hazards: CumulativeHazards) -> tuple[Ints, Intervals, Ints]:
    """Each failure in a window as a life of its own: the lives' numbers, their intervals, and the life of each."""
    intervals, sizes = hazards.intervals, np.diff(hazards.first, append=len(hazards.increment))
    vague = intervals.in_window[hazards.first + sizes - 1]
    copies = np.where(vague, hazards.weights, 1).astype(np.int64)
    if (copies - 1) @ sizes > MOST_COPIED_ROWS:
        message = f"{copies[vague].sum():,} failures are known only to lie between two ages: too many to give each one."
        raise EngineError("ages_too_vague", message)
    number = np.repeat(hazards.life, copies)
    life, within = spread(sizes[number])
    intervals = intervals.rows(hazards.first[number[life]] + within)
    count = np.where(vague[number[life]], 1.0, intervals.weights)
    return number, replace(intervals, window=np.where(intervals.in_window, life, -1), count=count), life


def sample_hazard(hazards: CumulativeHazards) -> HazardSample:
    """A sample of fixed size, which is all that the tests' variances need however large the data."""
    weights = hazards.intervals.weights
    total, own = np.cumsum(hazards.increment * weights), np.cumsum(hazards.increment)
    # Jittered, or identical lives could all be sampled at the same few ages.
    jitter = np.random.default_rng(0).uniform(0.01, 0.99, SAMPLE_POINTS)
    marks = (np.arange(SAMPLE_POINTS) + jitter) * total[-1] / SAMPLE_POINTS
    row = np.searchsorted(total, marks)
    first = hazards.first[np.searchsorted(hazards.first, row, side="right") - 1]
    to_come = (total[row] - marks) / weights[row]
    residual = own[row] - to_come - own[first] + hazards.increment[first]
    return HazardSample(_log_age(hazards, row, to_come), hazards.intervals.covariates[row], residual)


def _hazards(intervals: Intervals, life: Ints, fit: WeibullFit) -> CumulativeHazards:
    composite, log_stop = intervals.covariates @ fit.gamma, np.log(intervals.stop)
    # A failure's own row has no length, so nothing else bounds its exponent.
    at_stop = np.exp(np.minimum(fit.beta * (log_stop - fit.log_eta) + composite, 600.0))
    with np.errstate(divide="ignore"):
        hazard = at_stop * -np.expm1(fit.beta * np.log1p((intervals.start - intervals.stop) / intervals.stop))
    first = np.flatnonzero(np.append(True, life[1:] != life[:-1]))
    last = np.append(first[1:], len(life)) - 1
    residual = np.add.reduceat(hazard, first)
    lives = life[first], intervals.weights[first], intervals.stop[last], intervals.failed[last], residual
    return CumulativeHazards(
        *lives, fit, intervals, composite, log_stop, at_stop, hazard, first, intervals.start[first]
    )


def _log_age(hazards: CumulativeHazards, row: Ints, to_come: Floats) -> Floats:
    """ln t at the point in each row where so much of its cumulative hazard is still `to_come`."""
    fraction = np.minimum(to_come / hazards.at_stop[row], 1 - 1e-15)
    return hazards.log_stop[row] + np.log1p(-fraction) / hazards.fit.beta


def _place_failures(hazards: CumulativeHazards, window: Ints, life: Ints) -> tuple[Intervals, Ints]:
    """The intervals with each interval-censored failure given an age, drawn from the model with a fixed seed."""
    rows = np.flatnonzero(window >= 0)
    opens = np.flatnonzero(np.diff(window[rows], prepend=-1))
    closes = np.append(opens[1:], len(rows)) - 1
    hazard = np.minimum(hazards.increment[rows], 50.0)  # nothing survives more, and the running sum keeps its digits
    within = np.add.reduceat(hazard, opens)
    before = np.add.reduceat(np.where(window < 0, hazards.increment, 0.0), hazards.first)[life[rows[opens]]]
    if (within / (before + within + math.ulp(0))).sum() > WIDEST_WINDOWS * hazards.fit.failures:
        raise EngineError(
            "ages_too_vague",
            f"{len(opens)} of the {hazards.fit.failures} failures are known only to lie between two ages, and those "
            "lie too far apart to check the model against.",
        )
    drawn = -np.log1p(np.random.default_rng(0).uniform(size=len(opens)) * np.expm1(-within))
    total = np.cumsum(hazard)
    marks = total[opens] - hazard[opens] + drawn
    found = np.clip(np.searchsorted(total, marks), opens, closes)
    row = rows[found]
    to_come = hazards.increment[row] - (marks - total[found] + hazard[found])
    intervals = hazards.intervals
    stop, failed = intervals.stop.copy(), intervals.failed.copy()
    stop[row] = np.clip(np.exp(_log_age(hazards, row, to_come)), intervals.start[row], stop[row])
    failed[row] = True
    kept = np.ones(len(life), dtype=bool)
    kept[rows] = rows <= np.repeat(row, closes - opens + 1)
    return replace(intervals, stop=stop, failed=failed, window=None).rows(kept), life[kept]
