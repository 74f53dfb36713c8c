"""The most probable parameters of one way of wearing, and how uncertain they are."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from engine.arrays import Bools, Floats, Progress
from engine.kinds.wear.likelihood import spreads_of
from engine.kinds.wear.objective import Objective, Sample
from engine.kinds.wear.way import Way, mean_signals, shape_of

_ROUNDS, _STEPS = 10, 10  # the objective's candidates stay put for the steps of a round
_SETTLED = 0.3  # a gain in log posterior, and a hundredth of that more for each life
_FARTHEST = 6.0  # from its prior, in standard deviations
_PLAINLY_WORN = 0.999


class Prior(NamedTuple):
    """Independent and normal. A parameter with no spread is fixed."""

    centre: Way
    spread: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    way: Way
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
    prior: Prior, sample: Sample, progress: Progress, start: Way | None = None, rounds: int = _ROUNDS
) -> Estimate:
    free = prior.spread > 0
    way, centre, spread = start or prior.centre, prior.centre.vector(), prior.spread[free]

    def way_at(standard: Floats) -> Way:
        vector = centre.copy()
        vector[free] += spread * np.clip(standard, -_FARTHEST, _FARTHEST)
        return prior.centre.at(vector)

    def loss(step: Floats, origin: Floats, scaling: Floats, objective: Objective) -> tuple[float, Floats]:
        standard = origin + scaling @ step
        try:
            values, _, scores = objective.evaluate(way_at(standard))
        except np.linalg.LinAlgError:
            return 1e30, np.zeros(len(step))
        slope = standard - sample.weight @ scores[:, free] * spread * (np.abs(standard) < _FARTHEST)
        value = float(standard @ standard / 2 - sample.weight @ values)
        return (value, slope @ scaling) if np.isfinite(value + slope.sum()) else (1e30, np.zeros(len(step)))

    standard, best, highest = (way.vector() - centre)[free] / spread, None, -np.inf
    with np.errstate(all="ignore"):  # a line search may try wild values, which it then gives up
        for number in range(rounds + 1):
            progress(number / (rounds + 1))
            # While the curve is still far off, every failure would be put down to chance, and would teach it nothing.
            is_first = start is None and number == 0
            objective = Objective(way, sample, ~_look_worn(sample) if is_first else None)
            values, worn_out, scores = objective.evaluate(way)
            height = float(sample.weight @ values - standard @ standard / 2)
            gain = height - highest
            if best is None or gain > 0:
                best, highest = Estimate(way, prior, sample, values, worn_out, scores), height
            if number == rounds or not gain > _SETTLED * (1 + sample.weight.sum() / 100):
                break
            objective.narrow(worn_out < _PLAINLY_WORN)
            # The scores' outer product is close to the curvature, so in these coordinates the steps are near Newton's.
            scores = np.nan_to_num(scores[:, free] * spread) * np.sqrt(sample.weight)[:, None]
            curvature = scores.T @ scores
            curvature += np.diag(1 + np.diag(curvature) * min(0.5, len(spread) / 10 / len(scores)))
            scaling = np.linalg.inv(np.linalg.cholesky(curvature)).T
            given, options = (standard, scaling, objective), {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "gtol": 0.03}
            found = minimize(loss, np.zeros(len(spread)), given, "L-BFGS-B", True, options=options)
            standard = np.clip(standard + scaling @ found.x, -_FARTHEST, _FARTHEST)
            way = way_at(standard)
    assert best is not None
    return best


def _look_worn(sample: Sample) -> Bools:
    """The failures at which the signals had moved at least half as far as they often do."""
    moved = np.linalg.norm(sample.stretches.values[:, :, 0], axis=1)
    return sample.failed & (moved > np.quantile(moved[sample.failed], 0.75) / 2 if sample.failed.any() else False)


def plausible_ways(found: Estimate, count: int = 100) -> list[Way]:
    """Draws from the normal approximation to the parameters' posterior. The seed is fixed."""
    free, vector, weight = np.flatnonzero(found.prior.spread > 0), found.way.vector(), found.sample.weight
    spread = found.prior.spread[free]
    if len(weight) > 2 * len(free):
        scores = found.scores[:, free] * spread
        information = scores.T * weight @ scores
    else:  # too few lives for their scores to span the parameters
        objective = Objective(found.way, found.sample, found.worn_out < _PLAINLY_WORN)
        steps = np.vstack([np.zeros(len(vector)), 1e-3 * np.diag(found.prior.spread)[free]])
        slopes = np.array([weight @ objective.evaluate(found.way.at(vector + step))[2][:, free] for step in steps])
        information = (slopes[0] - slopes[1:]) * spread / 1e-3
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    draws = np.tile(vector, (count, 1))
    normal = np.random.default_rng(0).standard_normal((count // 2, len(free)))
    # The symmetric root of the covariance is the only one that does not depend on which eigenvectors rounding gives.
    root = vectors / np.sqrt(1 + np.maximum(values, 0.0)) @ vectors.T
    draws[:, free] += np.vstack([normal, -normal]) @ root * spread
    return [found.way.at(draw) for draw in draws]


def allowing_for_doubt(way: Way, plausible: list[Way]) -> Way:
    """To the next life, doubt about the fleet's mean is just more spread between lives, so it is added to that."""
    doubts = []
    for life in np.exp(way.ages.log_life + 1.2 * np.exp(way.ages.log_spread) * np.array([-1, 1])).tolist():
        age = life * np.linspace(0.0, 1.0, 41)
        share, bend, *_ = shape_of(way, age, np.array(life), np.zeros(1))
        errors = way.mixing @ (
            np.array([mean_signals(each, age, life) for each in plausible]) - mean_signals(way, age, life)
        )
        start, end = errors[..., :1], errors[..., -1:]
        bent = (errors - start * (1 - share) - end * share) @ bend / (bend @ bend + 1e-9)
        doubts.append([start[..., 0], (end - way.levels.carried[:, None] * start)[..., 0], bent])
    spreads = np.median([spreads_of(each.levels) for each in plausible], axis=0)
    start_spread, end_spread, bend_spread = np.log(spreads**2 + np.mean(np.square(doubts), axis=(0, 2))) / 2
    levels = way.levels._replace(log_start_spread=start_spread, log_end_spread=end_spread, log_bend_spread=bend_spread)
    log_life, log_spread = np.array([each.ages[:2] for each in plausible]).T
    variance = np.exp(2 * way.ages.log_spread + log_spread.var()) + log_life.var()
    return replace(way, levels=levels, ages=way.ages._replace(log_spread=float(np.log(variance) / 2)))
