"""Whether failures fall at the ages where a distribution expects them."""

import math

import numpy as np

from engine.arrays import Floats
from engine.evidence.hypothesis_tests import HypothesisTest, chi_squared, not_made
from engine.kinds.life.distribution import Distribution
from engine.kinds.life.lifetimes import Lifetimes

_IN_A_RANGE = 5  # failures at least, the usual condition of the χ² approximation
_MOST_RANGES = 10  # more would spread a smooth misfit over more degrees of freedom


def check_fit(life: Distribution, lives: Lifetimes, estimated: int) -> HypothesisTest:
    """Σ (seen − expected)² / expected over ranges of age with about as many failures each.

    Fitting the parameters takes away up to a degree of freedom each. Only the scale's is taken here, so that the test
    errs toward silence.
    """
    y, counts = lives.roughly_failed
    order, ranges = np.argsort(y), min(lives.failures // _IN_A_RANGE, _MOST_RANGES)
    cuts = np.searchsorted(np.cumsum(counts[order]), np.arange(1, ranges) * lives.failures / max(ranges, 1))
    edges = np.unique(y[order][cuts])
    edges = edges[edges < y.max(initial=-math.inf)]
    if len(edges) < max(estimated, 2):
        return not_made("There are too few failures, or too few different ages at failure.")
    seen, expected = np.diff([failures_until(life, lives, edge) for edge in (-math.inf, *edges, math.inf)], axis=0).T
    return chi_squared(float(np.sum((seen - expected) ** 2 / np.maximum(expected, 1e-9))), len(edges))


def failures_until(life: Distribution, lives: Lifetimes, edge: float = math.inf) -> tuple[float, float]:
    """The failures up to this y, and the hazard summed over the time at risk until then, which expects as many.

    A failure in a window is spread over it as the distribution says.
    """

    def hazard(y: Floats, until: Floats | float = edge) -> Floats:
        return life.cumulative_hazard(np.exp(np.minimum(y, until) + lives.log_unit))

    exact, (lower, upper, counts) = lives.exact, lives.windows
    failed, suspended, unseen = (ages.counts @ hazard(ages.y) for ages in (exact, lives.suspensions, lives.entries))
    whole, part = np.maximum(hazard(upper, math.inf) - hazard(lower, math.inf), 1e-300), hazard(upper) - hazard(lower)
    share = np.expm1(-part) / np.expm1(-whole)
    in_windows = hazard(lower) + share + part * np.exp(-whole) / np.expm1(-whole)
    seen = exact.counts[exact.y <= edge].sum() + counts @ share
    return float(seen), float(failed + suspended - unseen + counts @ in_windows)
