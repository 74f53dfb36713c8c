"""The most probable parameters of one wear mechanism, and how uncertain they are."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from engine.arrays import Bools, Floats, Progress
from engine.kinds.wear.likelihood import spreads_of
from engine.kinds.wear.mechanism import Mechanism, mean_signals, shape_of
from engine.kinds.wear.objective import Objective, Sample

_ROUNDS, _STEPS = 10, 10  # the objective's candidates stay put for the steps of a round
_SETTLED, _SETTLED_A_LIFE = 0.3, 0.003  # rounds stop once the log posterior gains less than the sum of these
_FLAT_SLOPE = 0.03  # a round's steps stop at this gradient, in units of about one standard error
# With few lives for each parameter the scores understate the curvature, so its diagonal is raised by up to this share.
_MOST_DAMPING, _DAMPING_A_PARAMETER = 0.5, 0.1
_FARTHEST = 6.0  # prior standard deviations from the prior's centre, which keeps a line search within finite values
_SURELY_WORN = 0.999  # a failure this likely to be wear needs no candidates for a later T, which saves work
_USUAL_MOVE, _LEAST_MOVE = 0.75, 0.5  # a failure looks worn if its signals moved this share of that quantile's move
_LIVES_A_PARAMETER = 2  # above this, the outer product of the scores estimates the information
_STEP = 1e-3  # prior standard deviations, for the information by finite differences
_SHORT_AND_LONG = np.array([-1.2, 1.2])  # the standard scores of ln T at which the mean curve's error is measured
_CURVE_POINTS = 41  # ages at which it is measured


class Prior(NamedTuple):
    """Independent normal priors. A parameter with no spread is fixed."""

    centre: Mechanism
    spread: Floats


@dataclass(frozen=True, eq=False)
class MechanismFit:
    mechanism: Mechanism
    prior: Prior
    sample: Sample
    log_likelihoods: Floats  # of each life
    worn_out: Floats  # the chance that each life ended by wearing out
    scores: Floats  # life × parameter

    @property
    def log_likelihood(self) -> float:
        return float(self.sample.weight @ self.log_likelihoods)

    @property
    def parameters(self) -> int:
        return int((self.prior.spread > 0).sum())


def estimate(
    prior: Prior, sample: Sample, progress: Progress, start: Mechanism | None = None, rounds: int = _ROUNDS
) -> MechanismFit:
    free = prior.spread > 0
    mechanism, centre, spread = start or prior.centre, prior.centre.vector(), prior.spread[free]

    def mechanism_at(standard: Floats) -> Mechanism:
        vector = centre.copy()
        vector[free] += spread * np.clip(standard, -_FARTHEST, _FARTHEST)
        return prior.centre.at(vector)

    def loss(step: Floats, origin: Floats, scaling: Floats, objective: Objective) -> tuple[float, Floats]:
        standard = origin + scaling @ step
        try:
            values, _, scores = objective.evaluate(mechanism_at(standard))
        except np.linalg.LinAlgError:
            return 1e30, np.zeros(len(step))
        slope = standard - sample.weight @ scores[:, free] * spread * (np.abs(standard) < _FARTHEST)
        value = float(standard @ standard / 2 - sample.weight @ values)
        return (value, slope @ scaling) if np.isfinite(value + slope.sum()) else (1e30, np.zeros(len(step)))

    standard, best, highest = (mechanism.vector() - centre)[free] / spread, None, -np.inf
    with np.errstate(all="ignore"):  # a line search may try wild values, which it then gives up
        for number in range(rounds + 1):
            progress(number / (rounds + 1))
            # With the curve still far off, every failure would be explained as sudden and say nothing of the curve.
            is_first = start is None and number == 0
            objective = Objective(mechanism, sample, ~_look_worn(sample) if is_first else None)
            values, worn_out, scores = objective.evaluate(mechanism)
            height = float(sample.weight @ values - standard @ standard / 2)
            gain = height - highest
            if best is None or gain > 0:
                best, highest = MechanismFit(mechanism, prior, sample, values, worn_out, scores), height
            if number == rounds or not gain > _SETTLED + _SETTLED_A_LIFE * sample.weight.sum():
                break
            objective.narrow(worn_out < _SURELY_WORN)
            # The scores' outer product is close to the curvature, so in these coordinates the steps are near Newton's.
            scores = np.nan_to_num(scores[:, free] * spread) * np.sqrt(sample.weight)[:, None]
            curvature = scores.T @ scores
            curvature += np.diag(
                1 + np.diag(curvature) * min(_MOST_DAMPING, _DAMPING_A_PARAMETER * len(spread) / len(scores))
            )
            scaling = np.linalg.inv(np.linalg.cholesky(curvature)).T
            given, options = (
                (standard, scaling, objective),
                {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "gtol": _FLAT_SLOPE},
            )
            found = minimize(loss, np.zeros(len(spread)), given, "L-BFGS-B", True, options=options)
            standard = np.clip(standard + scaling @ found.x, -_FARTHEST, _FARTHEST)
            mechanism = mechanism_at(standard)
    assert best is not None
    return best


def _look_worn(sample: Sample) -> Bools:
    """The failures at which the signals had moved far enough to be taken for wear at the start of a fit."""
    moved = np.linalg.norm(sample.segments.values[:, :, 0], axis=1)
    usual = np.quantile(moved[sample.failed], _USUAL_MOVE) if sample.failed.any() else 0.0
    return np.asarray(sample.failed & (moved > _LEAST_MOVE * usual))


def posterior_draws(found: MechanismFit, count: int = 100) -> list[Mechanism]:
    """Draws from the normal approximation to the parameters' posterior. The seed is fixed."""
    free, vector, weight = np.flatnonzero(found.prior.spread > 0), found.mechanism.vector(), found.sample.weight
    spread = found.prior.spread[free]
    if len(weight) > _LIVES_A_PARAMETER * len(free):
        scores = found.scores[:, free] * spread
        information = scores.T * weight @ scores
    else:  # too few lives for their scores to span the parameters
        objective = Objective(found.mechanism, found.sample, found.worn_out < _SURELY_WORN)
        steps = np.vstack([np.zeros(len(vector)), _STEP * np.diag(found.prior.spread)[free]])
        slopes = np.array(
            [weight @ objective.evaluate(found.mechanism.at(vector + step))[2][:, free] for step in steps]
        )
        information = (slopes[0] - slopes[1:]) * spread / _STEP
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    draws = np.tile(vector, (count, 1))
    normal = np.random.default_rng(0).standard_normal((count // 2, len(free)))
    # The symmetric root of the covariance is the only one that does not depend on which eigenvectors rounding gives.
    root = vectors / np.sqrt(1 + np.maximum(values, 0.0)) @ vectors.T
    draws[:, free] += np.vstack([normal, -normal]) @ root * spread
    return [found.mechanism.at(draw) for draw in draws]


def with_parameter_uncertainty(mechanism: Mechanism, plausible: list[Mechanism]) -> Mechanism:
    """The mechanism with the uncertainty of its means added to its spreads between lives, as a prediction needs."""
    deviations = []
    for life in np.exp(mechanism.ages.log_life + np.exp(mechanism.ages.log_spread) * _SHORT_AND_LONG).tolist():
        age = life * np.linspace(0.0, 1.0, _CURVE_POINTS)
        share, bend, *_ = shape_of(mechanism, age, np.array(life), np.zeros(1))
        errors = mechanism.mixing @ (
            np.array([mean_signals(draw, age, life) for draw in plausible]) - mean_signals(mechanism, age, life)
        )
        start, end = errors[..., :1], errors[..., -1:]
        bent = (errors - start * (1 - share) - end * share) @ bend / (bend @ bend + 1e-9)
        deviations.append([start[..., 0], (end - mechanism.levels.carried[:, None] * start)[..., 0], bent])
    spreads = np.median([spreads_of(draw.levels) for draw in plausible], axis=0)
    start_spread, end_spread, bend_spread = np.log(spreads**2 + np.mean(np.square(deviations), axis=(0, 2))) / 2
    levels = mechanism.levels._replace(
        log_start_spread=start_spread, log_end_spread=end_spread, log_bend_spread=bend_spread
    )
    log_life, log_spread = np.array([draw.ages[:2] for draw in plausible]).T
    variance = np.exp(2 * mechanism.ages.log_spread + log_spread.var()) + log_life.var()
    return replace(mechanism, levels=levels, ages=mechanism.ages._replace(log_spread=float(np.log(variance) / 2)))
