"""Each estimate with its interval, and whether the data need it."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Progress
from engine.evidence.hypothesis_tests import (
    NORMAL_QUANTILE,
    Estimate,
    Significance,
    chi_squared,
    not_made,
    score_test,
)
from engine.kinds.phm.fitting import Fitted
from engine.kinds.phm.hazard import WeibullFit
from engine.kinds.phm.hazard.bounds import Bounds, log_bounds
from engine.kinds.phm.hazard.restricted import likelihood_ratios

FIXED_SHAPE = not_made("The shape was fixed, not estimated.")
NO_COVARIATES = not_made("The model has no covariates.")
_MANY_FAILURES = 100  # from here Wald bounds cover well, and save some fifty evaluations of the likelihood


@dataclass(frozen=True)
class Estimates:
    beta: Estimate
    eta: Estimate
    gamma: dict[str, Estimate]  # by column of the design
    shape: Significance  # against β = 1
    covariates: dict[str, Significance]  # each against γ = 0; an attribute's levels together
    all_covariates: Significance
    aic: float
    bic: float  # its sample size is the number of failures, as suspensions say little (Volinsky and Raftery)


def judge_estimates(fitted: Fitted, progress: Progress) -> Estimates:
    hazard, design = fitted.hazard, fitted.design
    beta_error, log_eta_error, *gamma_errors = np.sqrt(np.diag(hazard.covariance_with_log_eta)).tolist()
    positions = {name: tuple(2 + column for column in columns) for name, columns in design.columns.items()}
    every = tuple(range(2, 2 + len(design.names)))
    shape = () if hazard.shape_is_fixed else (1,)
    restrictions = [held for held in dict.fromkeys([shape, *positions.values(), every]) if held]
    ratios = likelihood_ratios(design.intervals, hazard, restrictions, progress)
    found = {held: _significance(hazard, held, ratio) for held, ratio in zip(restrictions, ratios, strict=True)}
    parameters = 1 + len(shape) + len(every)
    on_beta = on_eta = None
    if hazard.failures < _MANY_FAILURES and not hazard.separating:
        on_beta, on_eta = log_bounds(design.intervals, design.life, hazard, NORMAL_QUANTILE)
    return Estimates(
        beta=_positive(math.log(hazard.beta), beta_error / hazard.beta, on_beta) if shape else Estimate(hazard.beta),
        eta=_positive(hazard.log_eta, log_eta_error, on_eta),
        gamma={
            name: Estimate(value, error, value - NORMAL_QUANTILE * error, value + NORMAL_QUANTILE * error)
            for name, value, error in zip(design.names, hazard.gamma.tolist(), gamma_errors, strict=True)
        },
        shape=found.get(shape, Significance(FIXED_SHAPE, FIXED_SHAPE)),
        covariates={name: found[held] for name, held in positions.items()},
        all_covariates=found.get(every, Significance(NO_COVARIATES, NO_COVARIATES)),
        aic=2 * parameters - 2 * hazard.log_likelihood,
        bic=parameters * math.log(hazard.failures) - 2 * hazard.log_likelihood,
    )


def _positive(logarithm: float, error: float, bounds: Bounds | None) -> Estimate:
    """A positive estimate from its logarithm, with these `bounds` on the logarithm or else Wald's."""
    bounds = bounds or (logarithm - NORMAL_QUANTILE * error, logarithm + NORMAL_QUANTILE * error)
    with np.errstate(over="ignore"):
        value, lower, upper = np.exp([logarithm, *bounds]).tolist()
    return Estimate(value, value * error, lower, upper)


def _significance(hazard: WeibullFit, held: tuple[int, ...], ratio: float | None) -> Significance:
    rows = [0 if position == 1 else position for position in held]  # the fit's order is (β, ln η, γ…)
    covariance = hazard.covariance_with_log_eta[np.ix_(rows, rows)]
    errors = np.sqrt(np.diag(covariance))
    scores = np.concatenate([[hazard.beta - 1, 0.0], hazard.gamma])[rows] / errors
    wald = score_test(scores, covariance / np.outer(errors, errors))
    if ratio is None:
        return Significance(wald, not_made("The model without this effect has no finite estimate to compare with."))
    return Significance(wald, chi_squared(ratio, len(held)))
