"""The results of hypothesis tests, and estimates with confidence intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri, pdtr, pdtrc

from engine.arrays import Floats

LEVEL = 0.05  # of every test; intervals cover 1 − LEVEL
NORMAL_QUANTILE = float(ndtri(1 - LEVEL / 2))


@dataclass(frozen=True)
class HypothesisTest:
    """Either a statistic with its p-value, or the reason why there is none."""

    statistic: float | None = None
    degrees_of_freedom: int | None = None
    p_value: float | None = None
    reason: str | None = None

    def rejects(self, level: float = LEVEL) -> bool:
        return self.p_value is not None and self.p_value < level


def chi_squared(statistic: float, degrees_of_freedom: int) -> HypothesisTest:
    return HypothesisTest(statistic, degrees_of_freedom, float(chdtrc(degrees_of_freedom, statistic)))


def score_test(scores: Floats, variance: Floats) -> HypothesisTest:
    """The χ² test of UᵀV⁻¹U, for normal scores U of variance V whose means are 0 if the hypothesis holds."""
    return chi_squared(abs(float(scores @ np.linalg.solve(variance, scores))), len(scores))


def not_made(reason: str) -> HypothesisTest:
    return HypothesisTest(reason=reason)


def poisson_p_value(observed: int, expected: float) -> float:
    """The two-sided p-value of a Poisson count of failures: 2·min(P(N ≥ observed), P(N ≤ observed))."""
    at_least = pdtrc(observed - 1, expected) if observed else 1.0
    return float(min(1.0, 2 * min(at_least, pdtr(observed, expected))))


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float | None = None  # None, like the bounds, for a value that was fixed
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Significance:
    """Two tests of having no effect. With few failures the likelihood ratio is the one to go by."""

    wald: HypothesisTest
    likelihood_ratio: HypothesisTest
