"""Tests of a model by its Cox-Snell residuals, which allow for suspensions, late entry and estimated parameters.

Each compares the failures with the cumulative hazard, under a weight w: U = Σ w at failures − ∫ w dH. Under a true
model U has mean 0 and variance ∫ w² dH. Fitting makes U exactly 0 for some weights, so only the part of w that those
cannot reproduce has any variance left. Textbook tables ignore this, and then almost never reject.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Bools, Floats, Ints
from engine.evidence.hypothesis_tests import HypothesisTest

SAMPLE_POINTS = 5_000  # at which the variances of the tests are integrated
FEWEST_FAILURES = 5  # with fewer, no test is made
DRAWS = 4_000  # of the Gaussian process, for the Kolmogorov-Smirnov p-value
CELLS = 50  # of the simulated process; it divides SAMPLE_POINTS
OVERSHOOT = 0.5826  # how far Brownian motion peaks above its values on a grid, in standard deviations of a step


@dataclass(frozen=True, eq=False)
class LifeResiduals:
    """A row a life, under a model of any kind."""

    life: Ints  # its number in the design
    weights: Floats
    end: Floats
    failed: Bools
    residual: Floats  # Cox-Snell: its cumulative hazard from entry to end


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
