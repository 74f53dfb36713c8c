"""Likelihood-ratio bounds on the shape and the scale of a Weibull proportional hazards model."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.evidence.verdict import SHAPES
from engine.histories import Intervals
from engine.kinds.phm.hazard.fit import WeibullFit
from engine.kinds.phm.hazard.likelihood import BETA, GAMMA, evaluate, prepare
from engine.numerics.newton import Point
from engine.numerics.profile import Profile, cut_short

Bounds = tuple[float, float]
_VAGUE = 10.0  # a larger standard error of ln η comes from covariates far from 0, and η gets no bounds


def log_bounds(
    intervals: Intervals, life: Ints, fit: WeibullFit, quantile: float
) -> tuple[Bounds | None, Bounds | None]:
    """Bounds on ln β and ln η at this normal quantile. None for a fixed β or a vague η. `life` is each interval's."""
    likelihood, log_beta = prepare(intervals), math.log(fit.beta)
    gamma = fit.gamma * likelihood.scale[GAMMA]
    centre = likelihood.centre / likelihood.scale

    def with_a_held(theta: Floats) -> Point:
        return evaluate(likelihood, theta, profiled=False)

    def by_shape(phi: Floats) -> Floats:
        """φ = (a, ln β, γ)."""
        return np.array([phi[0], np.exp(phi[BETA]), *phi[GAMMA]])

    def by_scale(phi: Floats) -> Floats:
        """φ = (ln η, ln β, γ), for a + β (ln t − centre) + γ·(z − centre) = β (ln t − ln η) + γ·z."""
        beta = np.exp(phi[BETA])
        return np.array([beta * (centre[BETA] - phi[0]) + centre[GAMMA] @ phi[GAMMA], beta, *phi[GAMMA]])

    completeness = min(_hazard_at_failure(intervals, life, fit), 1.0)
    longest_failed = (intervals.failed | intervals.in_window)[intervals.stop == intervals.stop.max()].any()
    power = 2 - cut_short(completeness, bool(longest_failed))

    def log_prior(theta: Floats) -> float:
        """Fitting a covariate biases β upward where all lives fail, and the hazard downward where few do.

        For the first, the prior 1/σ of a regression on ln t is β^−(2 + covariates) in θ. For the second, it gains a
        factor of the expected failures for each covariate. Samples in between get some of each.
        """
        log_expected = theta[0] - evaluate(likelihood, theta).theta[0] if len(gamma) else 0.0  # less a constant
        for_each = (1 - completeness) * log_expected - completeness * math.log(theta[BETA])
        return float(len(gamma) * for_each - power * math.log(theta[BETA]))

    lower, upper = np.full(len(centre), -np.inf), np.full(len(centre), np.inf)
    lower[BETA], upper[BETA] = (log_beta, log_beta) if fit.shape_is_fixed else np.log(SHAPES)
    estimate = np.array([fit.log_eta, log_beta, *gamma])
    scale = Profile(with_a_held, by_scale, estimate, 0, lower, upper, log_prior)
    shape = replace(scale, theta_of=by_shape, estimate=np.append(by_scale(estimate)[0], estimate[1:]), position=BETA)
    is_vague = fit.covariance_with_log_eta[1, 1] > _VAGUE**2
    return None if fit.shape_is_fixed else shape.bounds(quantile), None if is_vague else scale.bounds(quantile)


def _hazard_at_failure(intervals: Intervals, life: Ints, fit: WeibullFit) -> float:
    """The mean cumulative hazard of the lives that failed: 1 if none is suspended, and near 0 if most are."""
    ended = intervals.failed | intervals.in_window
    rows = intervals.rows(np.isin(life, life[ended]))
    at_stop = fit.beta * (np.log(rows.stop) - fit.log_eta) + rows.covariates @ fit.gamma
    hazard = np.exp(np.minimum(at_stop, 300.0)) * (1 - (rows.start / rows.stop) ** fit.beta)
    return float(rows.weights @ hazard / fit.failures)
