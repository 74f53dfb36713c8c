"""Likelihood-ratio statistics, 2·(l at the fit − l at the restricted fit), for parameters given no effect."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Progress, ignore_progress
from engine.histories import Intervals
from engine.kinds.phm.hazard.firth import penalised
from engine.kinds.phm.hazard.fit import WeibullFit, maximise_weibull
from engine.kinds.phm.hazard.likelihood import BETA, GAMMA, prepare

DECISIVE = 50.0  # a loss of log-likelihood whose p-value is practically 0, so that four digits will do


def likelihood_ratios(
    intervals: Intervals, fit: WeibullFit, restrictions: Sequence[Sequence[int]], progress: Progress = ignore_progress
) -> list[float | None]:
    """Twice the log-likelihood lost under each restriction, or None where the rest then has no maximum.

    A restriction lists positions in (a, β, γ…): a β is held at 1, and a γ at 0. The others are fitted again. A fit
    by Firth's penalty is compared on the penalised likelihood (Heinze and Schemper 2002).
    """
    if not restrictions:
        return []
    likelihood = prepare(intervals)
    best = np.concatenate([[0.0, fit.beta], fit.gamma * likelihood.scale[GAMMA]])
    covariance = np.zeros((len(best), len(best)))
    kept = [0, *range(2, len(best))]  # the fit's order is (β, ln η, γ…)
    covariance[1:, 1:] = fit.covariance_with_log_eta[np.ix_(kept, kept)]
    covariance *= np.outer(likelihood.scale, likelihood.scale)
    no_effect = np.eye(len(best))[BETA]
    estimated = np.ones(len(best), dtype=bool)
    estimated[BETA] = not fit.shape_is_fixed
    penalise = estimated if fit.separating else None
    height = penalised(likelihood, best, estimated).value if fit.separating else fit.log_likelihood

    def near_enough(value: float, gain: float) -> bool:
        """Whether a decisive loss is known well enough. The last gain is still added, to about a hundredth of it."""
        lost = height - value
        return lost > DECISIVE and gain < 1e-2 * lost

    ratios: list[float | None] = []
    for held in map(list, restrictions):
        progress(len(ratios) / len(restrictions))
        # Start from the maximum of the quadratic approximation, from which large data need only a step or two.
        shift = np.linalg.lstsq(covariance[np.ix_(held, held)], (best - no_effect)[held])[0]
        start = best - covariance[:, held] @ shift
        start[BETA] = np.clip(start[BETA], fit.beta / 4, fit.beta * 4)
        start[held] = no_effect[held]
        free = estimated.copy()
        free[held] = False
        ascent = maximise_weibull(likelihood, start, free, near_enough=near_enough, penalise=penalise)
        ratios.append(max(2 * (height - ascent.point.value), 0.0) if ascent.outcome == "maximum" else None)
    return ratios
