"""What every part of the evidence is made of."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from engine.arrays import Floats, Ints

LEVEL = 0.05  # of every test; intervals cover 1 − LEVEL
NORMAL_QUANTILE = float(ndtri(1 - LEVEL / 2))
MOST_POINTS = 200  # in a plotted series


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


def evenly(count: int, most: int = MOST_POINTS) -> Ints:
    """The positions of at most `most` points among `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
