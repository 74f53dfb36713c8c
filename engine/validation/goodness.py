"""Tests of the hazard's form, which allow for suspensions, late entry and estimated parameters.

Each compares the failures seen with the hazard run, under some weight w: U = Σ w at failures − ∫ w dH. Under a true
model U has mean 0 and variance ∫ w² dH. Fitting makes U exactly 0 for the weights 1, ln t and z, so only the part of w
that those cannot reproduce has any variance left. Textbook tables ignore this, and then almost never reject.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats
from engine.validation.estimates import NO_COVARIATES
from engine.validation.exposure import Exposure, Moments, moments_of
from engine.validation.results import HypothesisTest, not_made, score_test

FEWEST_FAILURES = 5
DRAWS = 4_000
CELLS = 50  # of the simulated process; it divides MOMENTS
OVERSHOOT = 0.5826  # how far Brownian motion peaks above its values on a grid, in standard deviations of a step


@dataclass(frozen=True)
class Goodness:
    kolmogorov_smirnov: HypothesisTest
    z: HypothesisTest
    proportionality: HypothesisTest  # of all covariates at once
    proportionality_by_covariate: dict[str, HypothesisTest]


def untested(reason: str, columns: dict[str, list[int]]) -> Goodness:
    missing = not_made(reason)
    return Goodness(missing, missing, missing if columns else NO_COVARIATES, dict.fromkeys(columns, missing))


def check_goodness(exposure: Exposure, columns: dict[str, list[int]]) -> Goodness:
    fit = exposure.fit
    if fit.failures < (needed := max(FEWEST_FAILURES, len(fit.gamma) + 3)):
        return untested(f"It takes at least {needed} failures to test this model, which has {fit.failures}.", columns)
    moments = moments_of(exposure)
    fitted = moments.covariates if fit.shape_is_fixed else np.column_stack([moments.log_age, moments.covariates])
    # Orthonormal columns that span the weights for which fitting has made U zero.
    basis = np.linalg.qr(np.column_stack([np.ones(len(fitted)), fitted - fitted.mean(axis=0)]))[0]
    by_residual = basis[np.argsort(moments.residual)]
    shares = _shares_of_hazard(exposure)
    scores, variance = _drift_scores(exposure, moments, basis)
    return Goodness(
        _kolmogorov_smirnov(shares, by_residual),
        _z_test(shares, by_residual),
        _proportionality(scores, variance, list(range(len(scores)))) if columns else NO_COVARIATES,
        {name: _proportionality(scores, variance, own) for name, own in columns.items()},
    )


def _shares_of_hazard(exposure: Exposure) -> Floats:
    """The total time on test at each failure, with the residual as the clock: uniform, whatever the censoring."""
    every, failures = np.sort(exposure.residual), np.sort(exposure.residual[exposure.failed])
    ended = np.searchsorted(every, failures)
    spent = np.append(0.0, np.cumsum(every))
    shares: Floats = (spent[ended] + failures * (len(every) - ended)) / spent[-1]
    return shares


def _kolmogorov_smirnov(shares: Floats, basis: Floats) -> HypothesisTest:
    """The p-value is from draws of the Gaussian process that the distance follows."""
    count = len(shares)
    distance = float(np.abs(shares - (np.arange(count) + 0.5) / count).max()) + 0.5 / count
    cells = basis.reshape(CELLS, -1, basis.shape[1]).sum(axis=1)
    values, vectors = np.linalg.eigh(np.eye(CELLS) / CELLS - cells @ cells.T / len(basis))
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    paths = np.random.default_rng(0).standard_normal((DRAWS, CELLS)) @ np.cumsum(root, axis=1)
    peaks = np.abs(paths).max(axis=1) + OVERSHOOT / math.sqrt(CELLS)
    scaled = math.sqrt(count) * distance + 1 / (6 * math.sqrt(count))  # the usual correction for a small sample
    return HypothesisTest(distance, p_value=(1 + int((peaks >= scaled).sum())) / (1 + DRAWS))


def _z_test(shares: Floats, basis: Floats) -> HypothesisTest:
    """Positive where failures come later in the residual than they should, and negative where sooner."""
    weight = (np.arange(len(basis)) + 0.5) / len(basis)
    variance = float(np.mean((weight - basis @ (basis.T @ weight)) ** 2))
    score = float(shares.sum() - len(shares) / 2) / math.sqrt(len(shares) * variance)
    return HypothesisTest(score, p_value=float(2 * ndtr(-abs(score))))


def _drift_scores(exposure: Exposure, moments: Moments, basis: Floats) -> tuple[Floats, Floats]:
    """U and its variance for the weights z·ln t: the score of letting each γ drift with age. Both are centred."""
    intervals, beta = exposure.intervals, exposure.fit.beta
    middle, centre, scale = moments.log_age.mean(), moments.covariates.mean(axis=0), moments.covariates.std(axis=0)
    scale[scale == 0] = 1.0
    span = np.log(intervals.stop / np.where(intervals.start > 0, intervals.start, intervals.stop))
    log_age = exposure.log_stop - middle
    # ∫ ln t dH = [H·(ln t − 1/β)] from start to stop
    expected = exposure.hazard * (log_age - 1 / beta) + (exposure.at_stop - exposure.hazard) * span
    surprise = intervals.failed * log_age - expected
    scores = (surprise @ intervals.covariates - surprise.sum() * centre) / scale
    weights = (moments.covariates - centre) / scale * (moments.log_age - middle)[:, None]
    weights -= basis @ (basis.T @ weights)
    return scores, weights.T @ weights * exposure.fit.failures / len(weights)


def _proportionality(scores: Floats, variance: Floats, columns: list[int]) -> HypothesisTest:
    block = variance[np.ix_(columns, columns)]
    if np.linalg.eigvalsh(block)[0] < 1e-9:
        return not_made("The covariates vary at too few ages to tell whether their effect changes with age.")
    return score_test(scores[columns], block)
