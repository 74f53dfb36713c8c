"""The log-likelihood of lifetimes under a family, with its first two derivatives.

l = Σ ln f at failures + Σ ln R at suspensions + Σ ln(R(lower) − R(upper)) over windows − Σ ln R at late entries
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.kinds.life.families import Family, LocationScale
from engine.kinds.life.lifetimes import Lifetimes
from engine.numerics.differences import derivatives
from engine.numerics.newton import Point

_BLOCK_ROWS = 8_192  # a block and its temporaries stay in the processor's cache


def evaluate(family: Family, lives: Lifetimes, theta: Floats) -> Point:
    """Where any of it overflows, the value is −∞, so that a climb turns back."""
    with np.errstate(all="ignore"):
        if isinstance(family, LocationScale):
            value, gradient, hessian = _in_closed_form(family, lives, theta)
        else:
            value, gradient, hessian = derivatives(partial(_values, family, lives), theta)
        is_finite = np.isfinite(value + hessian.sum())
    return Point(theta, float(value) + lives.constant if is_finite else -math.inf, gradient, -hessian)


def _values(family: Family, lives: Lifetimes, thetas: Floats) -> Floats:
    total, theta = np.zeros(thetas.shape[1]), thetas[..., None]
    for y, counts in _blocks(*lives.exact):
        total += family.log_density(y, theta) @ counts
    for y, counts in _survivals(lives):
        total += family.log_survival(y, theta) @ counts
    for lower, upper, counts in _blocks(*lives.windows):
        total += log_between(family.log_survival(lower, theta), family.log_survival(upper, theta)) @ counts
    return total


def log_between(earlier: Floats, later: Floats) -> Floats:
    """ln(R₁ − R₂) from ln R₁ and ln R₂, with its digits in both tails."""
    return np.asarray(earlier + np.log(-np.expm1(later - earlier)))


def _in_closed_form(family: LocationScale, lives: Lifetimes, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """By the chain rule through z = (y − μ)/σ, whose slopes are −1/σ in μ and −z in ln σ."""
    mu, beta, exact = theta[0], np.exp(-theta[1]), lives.exact.counts.sum()
    value, sums, outer = -exact * theta[1], np.zeros(5), np.zeros((2, 2))
    for terms, rows in (family.density_terms, _blocks(*lives.exact)), (family.survival_terms, _survivals(lives)):
        for y, counts in rows:
            z = (y - mu) * beta
            logarithm, slope, bend = terms(z)
            value += counts @ logarithm
            sums += _moments(z, counts, slope, bend)
    for lower, upper, counts in _blocks(*lives.windows):
        ends = [((y - mu) * beta).clip(-1e3, 600.0) for y in (lower, upper)]  # beyond these, nothing changes
        log_chance = log_between(*(family.survival_terms(z)[0] for z in ends))
        value += counts @ log_chance
        scores = np.zeros((2, len(counts)))
        for sign, z in zip((-1.0, 1.0), ends, strict=True):
            log_density, rise, _ = family.density_terms(z)
            slope = sign * np.exp(log_density - log_chance)
            sums += _moments(z, counts, slope, slope * rise)
            scores += beta * slope, z * slope
        outer += (scores * counts) @ scores.T
    slopes, slopes_z, bends, bends_z, bends_zz = sums
    cross = beta * (bends_z + slopes)
    hessian = np.array([[beta**2 * bends, cross], [cross, bends_zz + slopes_z]]) - outer
    return value, -np.array([beta * slopes, slopes_z + exact]), hessian


def _moments(z: Floats, counts: Floats, slope: Floats, bend: Floats) -> list[Floats]:
    weighted = counts * z
    return [counts @ slope, weighted @ slope, counts @ bend, weighted @ bend, (weighted * z) @ bend]


def _survivals(lives: Lifetimes) -> Iterator[list[Floats]]:
    """A late entry counts as a suspension taken away."""
    yield from _blocks(*lives.suspensions)
    yield from _blocks(lives.entries.y, -lives.entries.counts)


def _blocks(*columns: Floats) -> Iterator[list[Floats]]:
    for first in range(0, len(columns[0]), _BLOCK_ROWS):
        yield [column[first : first + _BLOCK_ROWS] for column in columns]
