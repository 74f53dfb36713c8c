"""Tests of the hazard's form, which allow for suspensions, late entry and estimated parameters.

Each compares the failures with the cumulative hazard, under a weight w: U = Σ w at failures − ∫ w dH. Under a true
model U has mean 0 and variance ∫ w² dH. Fitting makes U exactly 0 for the weights 1, ln t and z, so only the part of w
that those cannot reproduce has any variance left. Textbook tables ignore this, and then almost never reject.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats
from engine.validation.estimates import NO_COVARIATES
from engine.validation.hazards import CumulativeHazards, HazardSample, LifeResiduals, sample_hazard
from engine.validation.results import HypothesisTest, not_made, score_test

FEWEST_FAILURES = 5
DRAWS = 4_000
CELLS = 50  # of the simulated process; it divides SAMPLE_POINTS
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


def check_goodness(hazards: CumulativeHazards, columns: dict[str, list[int]]) -> Goodness:
    fit = hazards.fit
    if fit.failures < (needed := max(FEWEST_FAILURES, len(fit.gamma) + 3)):
        return untested(f"It takes at least {needed} failures to test this model, which has {fit.failures}.", columns)
    sample = sample_hazard(hazards)
    fitted = sample.covariates if fit.shape_is_fixed else np.column_stack([sample.log_age, sample.covariates])
    # Orthonormal columns that span the weights for which fitting has made U zero.
    basis = np.linalg.qr(np.column_stack([np.ones(len(fitted)), fitted - fitted.mean(axis=0)]))[0]
    by_residual = basis[np.argsort(sample.residual)]
    scores, variance = _time_interaction_scores(hazards, sample, basis)
    return Goodness(
        *residual_tests(hazards, by_residual),
        _proportionality(scores, variance, list(range(len(scores)))) if columns else NO_COVARIATES,
        {name: _proportionality(scores, variance, own) for name, own in columns.items()},
    )


def residual_tests(lives: LifeResiduals, basis: Floats) -> tuple[HypothesisTest, HypothesisTest]:
    """Kolmogorov-Smirnov's and the Z test. `basis` spans the fitted weights, at sample points in order of residual."""
    ttt, counts = _total_time_on_test(lives)
    return _kolmogorov_smirnov(ttt, counts, basis), _z_test(ttt, counts, basis)


def _total_time_on_test(hazards: LifeResiduals) -> tuple[Floats, Floats]:
    """The scaled total time on test (TTT) at each failure, on the residuals' clock, and how many failed there.

    It is uniform, whatever the censoring.
    """
    order = np.argsort(hazards.residual)
    residual, weights, failed = hazards.residual[order], hazards.weights[order], hazards.failed[order]
    spent = np.cumsum(weights * residual)
    ttt = (spent + residual * (weights.sum() - np.cumsum(weights))) / spent[-1]
    return ttt[failed], weights[failed]


def _kolmogorov_smirnov(ttt: Floats, counts: Floats, basis: Floats) -> HypothesisTest:
    """The greatest distance of the TTT from uniform, with a p-value from draws of the Gaussian process it follows."""
    count, reached = float(counts.sum()), np.cumsum(counts)
    distance = float(np.maximum(reached / count - ttt, ttt - (reached - counts) / count).max())
    cells = basis.reshape(CELLS, -1, basis.shape[1]).sum(axis=1)
    values, vectors = np.linalg.eigh(np.eye(CELLS) / CELLS - cells @ cells.T / len(basis))
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    paths = np.random.default_rng(0).standard_normal((DRAWS, CELLS)) @ np.cumsum(root, axis=1)
    peaks = np.abs(paths).max(axis=1) + OVERSHOOT / math.sqrt(CELLS)
    scaled = math.sqrt(count) * distance + 1 / (6 * math.sqrt(count))  # the usual correction for a small sample
    return HypothesisTest(distance, p_value=(1 + int((peaks >= scaled).sum())) / (1 + DRAWS))


def _z_test(ttt: Floats, counts: Floats, basis: Floats) -> HypothesisTest:
    """Z = (Σ TTT − n/2) / its standard deviation: above 0 where failures come later than the model expects."""
    weight = (np.arange(len(basis)) + 0.5) / len(basis)
    variance = float(np.mean((weight - basis @ (basis.T @ weight)) ** 2))
    score = float(counts @ (ttt - 0.5)) / math.sqrt(counts.sum() * variance)
    return HypothesisTest(score, p_value=float(2 * ndtr(-abs(score))))


def _time_interaction_scores(hazards: CumulativeHazards, sample: HazardSample, basis: Floats) -> tuple[Floats, Floats]:
    """U and its variance for the weights z·ln t: the score of letting each γ drift with age. Both are centred."""
    intervals, beta = hazards.intervals, hazards.fit.beta
    middle, centre, scale = sample.log_age.mean(), sample.covariates.mean(axis=0), sample.covariates.std(axis=0)
    scale[scale == 0] = 1.0
    span = np.log(intervals.stop / np.where(intervals.start > 0, intervals.start, intervals.stop))
    log_age = hazards.log_stop - middle
    # ∫ ln t dH = [H·(ln t − 1/β)] from start to stop
    expected = hazards.increment * (log_age - 1 / beta) + (hazards.at_stop - hazards.increment) * span
    excess = (intervals.failed * log_age - expected) * intervals.weights
    scores = (excess @ intervals.covariates - excess.sum() * centre) / scale
    weights = (sample.covariates - centre) / scale * (sample.log_age - middle)[:, None]
    weights -= basis @ (basis.T @ weights)
    return scores, weights.T @ weights * hazards.fit.failures / len(weights)


def _proportionality(scores: Floats, variance: Floats, columns: list[int]) -> HypothesisTest:
    block = variance[np.ix_(columns, columns)]
    if np.linalg.eigvalsh(block)[0] < 1e-9:
        return not_made("The covariates vary at too few ages to tell whether their effect changes with age.")
    return score_test(scores[columns], block)
