"""The log-likelihood of a Weibull proportional hazards model, with its first two derivatives.

    l = Σ ln h(t, z) at failures − Σ ∫ h over intervals survived + Σ ln(1 − exp(−∫ h over a window))

The first two terms are equation 9 of Banjevic et al. (2001). The third is for failures known only to lie in a window.
A row that stands for several lives counts so many times.
It is written in θ = (a, β, γ) for x = (1, ln t, z), centred and scaled, so that ∫ h = [exp(θ·x)] from start to stop.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from engine.arrays import BLOCK_ROWS, Bools, Floats, Ints
from engine.histories import Intervals
from engine.numerics.newton import Point

BETA, GAMMA = 1, slice(2, None)  # positions in θ, after a; in x they hold ln t and z
FROM_NEW = 1e100  # stands for ln(stop / 0): exp(−β·FROM_NEW) is 0, and no product with it is NaN


@dataclass(frozen=True, eq=False)
class Rows:
    x: Floats  # (1, ln stop, z), a column an interval
    span: Floats  # ln(stop / start), which keeps its precision where stop^β − start^β would not
    count: Floats | None  # the lives that each stands for


@dataclass(frozen=True, eq=False)
class Likelihood:
    survived: list[Rows]
    windows: Rows
    window_starts: Ints  # the first row of each window
    window_counts: Floats  # the failures in each
    failures: Floats  # Σ x over the failures of known age; its first element counts them
    centre: Floats  # x = (raw − centre) / scale
    scale: Floats
    products: Floats  # the mean of x·xᵀ over the intervals

    @property
    def failure_count(self) -> int:
        return round(float(self.failures[0] + self.window_counts.sum()))


def prepare(intervals: Intervals) -> Likelihood:
    # Centred on medians, so that one extreme reading does not cost the others their precision.
    stride = max(len(intervals.stop) // 1_000, 1)
    sample = np.column_stack([np.log(intervals.stop[::stride]), intervals.covariates[::stride]])
    centre = np.concatenate([[0.0], np.sort(sample, axis=0)[len(sample) // 2]])

    in_window = intervals.in_window
    at_risk = (intervals.stop > intervals.start) & ~in_window
    blocks = (slice(first, first + BLOCK_ROWS) for first in range(0, len(at_risk), BLOCK_ROWS))
    survived = [_rows(intervals, centre, block, at_risk[block]) for block in blocks if at_risk[block].any()]
    windows = _rows(intervals, centre, slice(None), in_window)
    labels = intervals.window[in_window] if intervals.window is not None else np.empty(0, dtype=np.int64)
    failures = _rows(intervals, centre, slice(None), intervals.failed).x @ intervals.weights[intervals.failed]

    everything = [*survived, windows]
    products = np.sum([rows.x @ rows.x.T for rows in everything], axis=0)
    products /= products[0, 0]
    scale = np.sqrt(np.diag(products))
    scale[scale == 0] = 1.0
    scale[BETA] = 1.0  # ln t has no unit
    for rows in everything:
        rows.x[GAMMA] /= scale[GAMMA, None]
    window_starts = np.flatnonzero(np.diff(labels, prepend=-1))
    window_counts = intervals.weights[in_window][window_starts]
    products /= np.outer(scale, scale)
    return Likelihood(survived, windows, window_starts, window_counts, failures / scale, centre, scale, products)


def evaluate(likelihood: Likelihood, theta: Floats, profiled: bool = True) -> Point:
    """The log-likelihood at θ. If `profiled`, the best a replaces θ's: leaving it to Newton would take more passes."""
    beta, failures = theta[BETA], likelihood.failures
    log_total, moments = _cumulative_hazard(likelihood.survived, theta)
    a = math.log(likelihood.failure_count) - log_total if profiled else theta[0]
    value, gradient, information = 0.0, failures.copy(), np.zeros_like(moments)
    if len(likelihood.window_starts):
        a, value, slope, information = _windows(likelihood, theta, log_total, profiled)
        gradient += slope
    theta = np.concatenate([[a], theta[1:]])
    expected = math.exp(min(a + log_total, 600.0))
    log_ages = failures[BETA] + failures[0] * likelihood.centre[BETA]
    value += failures @ theta + failures[0] * math.log(beta) - log_ages - expected
    gradient -= expected * moments[0]
    gradient[BETA] += failures[0] / beta
    information += expected * moments
    information[BETA, BETA] += failures[0] / beta**2
    return Point(theta, float(value), gradient, information)


def _rows(intervals: Intervals, centre: Floats, block: slice, wanted: Bools) -> Rows:
    which = slice(None) if wanted.all() else np.flatnonzero(wanted)
    start, stop = intervals.start[block][which], intervals.stop[block][which]
    x = np.empty((len(centre), len(stop)))
    x[0] = 1.0
    np.log(stop, out=x[BETA])
    x[GAMMA] = intervals.covariates[block][which].T
    x -= centre[:, None]
    with np.errstate(divide="ignore", over="ignore"):
        span = np.log1p((stop - start) / np.abs(start))  # abs, for a start of −0
    count = None if intervals.count is None else intervals.count[block][which]
    return Rows(x, np.minimum(span, FROM_NEW, out=span), count)


def _cumulative_hazard(blocks: list[Rows], theta: Floats) -> tuple[float, Floats]:
    """ln H and ∇²H / H, for H the hazard summed over all rows at a = 0. The first row of ∇²H is ∇H."""
    shifts, sums = [], []
    for rows in blocks:
        at_stop = theta[1:] @ rows.x[1:]
        shifts.append(at_stop.max())
        at_stop -= shifts[-1]
        np.exp(at_stop, out=at_stop)
        if rows.count is not None:
            at_stop *= rows.count
        lost = np.expm1(-theta[BETA] * rows.span)
        sums.append(_hessian(rows, -lost * at_stop, (1 + lost) * rows.span * at_stop))
    top = max(shifts)
    total = np.tensordot(np.exp(np.array(shifts) - top), sums, axes=1)
    return top + math.log(total[0, 0]), total / total[0, 0]


def _hessian(rows: Rows, hazard: Floats, tail: Floats) -> Floats:
    """Σ ∇²H, where each row has H = `hazard` and ∇H = `hazard`·x, plus `tail` in the direction of β."""
    total: Floats = (rows.x * hazard) @ rows.x.T
    cross = rows.x @ tail
    total[BETA] += cross
    total[:, BETA] += cross
    total[BETA, BETA] -= tail @ rows.span
    return total


def _windows(
    likelihood: Likelihood, theta: Floats, log_total: float, profiled: bool
) -> tuple[float, float, Floats, Floats]:
    """The best a or θ's own, and there Σ ln(1 − exp(−H)) over windows, its gradient and information."""
    rows, starts, counts = likelihood.windows, likelihood.window_starts, likelihood.window_counts
    sizes = np.diff(starts, append=len(rows.span))
    kept = -np.expm1(-theta[BETA] * rows.span)
    log_rows = theta[1:] @ rows.x[1:] + np.log(kept)
    log_hazards = np.logaddexp.reduceat(log_rows, starts)

    def hazards(a: float) -> Floats:
        return np.exp(np.clip(a + log_hazards, -600.0, 6.5))  # beyond these, the terms below no longer change

    def score(a: float) -> float:
        hazard = hazards(a)
        return float(likelihood.failures[0] + counts @ (hazard / np.expm1(hazard)) - math.exp(a + log_total))

    highest = math.log(likelihood.failure_count) - log_total + 1
    lowest = min(highest, -log_hazards.max()) - 30
    a = brentq(score, lowest, highest, xtol=1e-14, maxiter=500) if profiled else theta[0]
    hazard = hazards(a)
    elasticity = hazard / np.expm1(hazard)  # the derivative of ln(1 − exp(−H)) by ln H
    weight = np.exp(log_rows - np.repeat(log_hazards, sizes))  # each row's part of its window's H
    tail = weight * (1 - kept) * rows.span / kept
    slopes = np.add.reduceat(rows.x * weight, starts, axis=1)  # ∇ ln H, a column a window
    slopes[BETA] += np.add.reduceat(tail, starts)
    by_row = np.repeat(counts * elasticity, sizes)
    information = (slopes * (counts * elasticity * (elasticity + hazard))) @ slopes.T - _hessian(
        rows, by_row * weight, by_row * tail
    )
    value = counts @ (np.log(-np.expm1(-hazard)) + np.minimum(a + log_hazards + 600.0, 0.0))
    return a, float(value), slopes @ (counts * elasticity), information
