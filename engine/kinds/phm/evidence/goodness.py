"""Tests of the hazard's form, as in `engine.evidence.goodness`. Fitting makes U zero for the weights 1, ln t and z."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.evidence.goodness import FEWEST_FAILURES, residual_tests
from engine.evidence.hypothesis_tests import HypothesisTest, not_made, score_test
from engine.kinds.phm.evidence.estimates import NO_COVARIATES
from engine.kinds.phm.evidence.hazards import CumulativeHazards, HazardSample, sample_hazard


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
