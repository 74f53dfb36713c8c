"""Cox-Snell residuals, laid out for plotting. Under a true model they are lives with a constant hazard of 1."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from engine.arrays import Bools, Floats, Ints, evenly
from engine.evidence.goodness import LifeResiduals

LIMITS = 0.05, 3.0  # about the 5% and 95% points
_LARGEST_SHOWN = 10  # residuals that a thinned plot always keeps


@dataclass(frozen=True, eq=False)
class InOrder:
    """The residuals in order, a point a life. A censored one has 1 added, its expected remainder."""

    number: Ints  # from 1
    asset_id: Ints
    age: Floats
    failed: Bools
    residual: Floats
    lower_limit: float
    upper_limit: float
    share_within_limits: float


@dataclass(frozen=True, eq=False)
class Agreement:
    """Observed residuals against expected ones, a point a failure. They lie near the diagonal if the model fits."""

    expected: Floats
    observed: Floats


@dataclass(frozen=True, eq=False)
class Residuals:
    in_order: InOrder
    against_expectation: Agreement
    uniform: Agreement  # 1 − exp(−r), which spaces the points evenly
    stabilised: Agreement  # (2/π)·arcsin exp(−r/2), which gives them equal variances


def residuals_of(hazards: LifeResiduals, asset: Ints) -> Residuals:
    adjusted = hazards.residual + ~hazards.failed
    shown = evenly(len(adjusted))
    if len(shown) < len(adjusted):
        shown = np.union1d(shown, np.argpartition(adjusted, -_LARGEST_SHOWN)[-_LARGEST_SHOWN:])
    within = float(np.average((LIMITS[0] <= adjusted) & (adjusted <= LIMITS[1]), weights=hazards.weights))
    lives = asset[hazards.life[shown]], hazards.end[shown], hazards.failed[shown]
    in_order = InOrder(shown + 1, *lives, adjusted[shown], *LIMITS, within)
    # Without suspensions this is 1/n + 1/(n − 1) + …. Ranking them at r + 1 would bend the plot of a true model.
    order = np.lexsort((~hazards.failed, hazards.residual))
    weights, failed = hazards.weights[order], hazards.failed[order]
    later = (weights.sum() - np.cumsum(weights))[failed]
    rises = digamma(later + weights[failed] + 1) - digamma(later + 1)  # Σ 1 / at risk, over a row's failures
    pairs = np.array([np.cumsum(rises), hazards.residual[order][failed]])[:, evenly(len(rises))]
    return Residuals(
        in_order,
        Agreement(*pairs),
        Agreement(*-np.expm1(-pairs)),
        Agreement(*2 / np.pi * np.arcsin(np.exp(-pairs / 2))),
    )
