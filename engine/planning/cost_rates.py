"""An observed cost rate, with a confidence interval that reflects how few endings were counted."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from engine.arrays import Floats


class RateEstimate(NamedTuple):
    mean: float
    lower: float
    upper: float


def cost_rate(counts: Floats, weights: Floats, level: float) -> RateEstimate:
    """Σ w·n, where n counts one sort of ending and w is its cost over the working age in which it could occur.

    The counts are taken as Poisson, which overstates their scatter where components wear out. Each bound is a quantile
    of the gamma distribution with the sum's mean and variance, the upper after one more of the dearest ending.
    """
    mean, variance, dearest = float(weights @ counts), float(weights**2 @ counts), float(np.max(weights))

    def quantile(mean: float, variance: float, chance: float) -> float:
        return float(gammaincinv(mean**2 / variance, chance)) * variance / mean if mean else 0.0

    tail = (1 - level) / 2
    return RateEstimate(mean, quantile(mean, variance, tail), quantile(mean + dearest, variance + dearest**2, 1 - tail))


def difference(first: RateEstimate, second: RateEstimate) -> RateEstimate:
    """Of independent estimates. On each side, the distances to the bounds that push that way add in quadrature."""
    mean = first.mean - second.mean
    down = math.hypot(first.mean - first.lower, second.upper - second.mean)
    up = math.hypot(first.upper - first.mean, second.mean - second.lower)
    return RateEstimate(mean, mean - down, mean + up)
