"""The most probable parameters of one way of wearing, and how uncertain they are.

A life that failed either wore out at that age, or failed without warning while its T was still to come. For that case,
and for a life that has not failed, T is summed over. So every life teaches the curve, whether it failed or not.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from engine.arrays import Bools, Floats, Ints, Progress
from engine.wear.likelihood import Likelihood, spreads_of
from engine.wear.posterior import candidates_of, cell_ages, crowded
from engine.wear.stretches import Stretches
from engine.wear.way import Ages, Way, log_density, outlasting, sudden_hazard, worn

_CANDIDATES = 14  # for each life whose T is unknown
_ROUNDS, _STEPS = 12, 12  # the candidates stay put for the steps of a round
_SETTLED = 0.3  # a gain in log posterior
_FARTHEST = 6.0  # from its prior, in standard deviations
_STEP = 1e-5


class Sample(NamedTuple):
    """A row a life. Ages are in typical lives."""

    stretches: Stretches
    entry: Floats
    end: Floats
    failed: Bools
    weight: Floats
    attributes: Floats

    def rows(self, which: Ints | Bools) -> "Sample":
        return Sample(self.stretches.rows(which), *(np.asarray(each)[which] for each in self[1:]))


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


class Objective:
    """The log likelihood near one way, for which the candidates of each unknown T are placed."""

    def __init__(self, way: Way, sample: Sample, everywhere: bool = False) -> None:
        self.sample, self.failed, self.open = sample, np.flatnonzero(sample.failed), np.arange(len(sample.end))
        offsets = (sample.attributes @ way.effects)[None]
        found = candidates_of([Likelihood(way, sample.stretches)], offsets, sample.end)
        self.log_left = crowded(found.log_left, found.chances(1.0)[0], _CANDIDATES)
        if not everywhere and len(self.failed):  # a failure that was plainly wear needs no candidates
            is_open = self.evaluate(way, with_scores=False)[1] < 1 - 1e-4
            self.open, self.log_left = self.open[is_open], self.log_left[is_open]

    def evaluate(self, way: Way, with_scores: bool = True) -> tuple[Floats, Floats, Floats]:
        """Each life's log likelihood, its chance of having worn out, and its derivatives by the parameters."""
        sample, leads = self.sample, len(way.leads)
        groups = (self.failed, sample.end[self.failed, None]), (self.open, sample.end[self.open, None] + np.exp(self.log_left))
        offset = sample.attributes @ way.effects
        by_age = self._by_age(way.ages, offset)
        joint, evaluated = np.repeat(by_age[..., None], leads, axis=2) - np.log(leads), []
        for (rows, lives), columns in zip(groups, (slice(0, 1), slice(1, None)), strict=True):
            if len(rows):
                likelihood = Likelihood(way, sample.stretches.rows(rows))
                terms = likelihood.terms(lives)
                joint[rows, columns] += terms.log_likelihood.reshape(*lives.shape, leads)
                evaluated.append((rows, columns, likelihood, terms))
        total = logsumexp(joint, axis=(1, 2))
        chances = np.exp(joint - total[:, None, None])
        scores = np.zeros((len(total), len(way.vector())))
        if with_scores:
            curve, ages = len(way.curve), len(way.ages)
            for rows, columns, likelihood, terms in evaluated:
                by_curve, *by_levels = likelihood.scores(terms, chances[rows, columns].reshape(len(rows), -1))
                scores[rows, :curve] += by_curve
                scores[rows, curve + ages : scores.shape[1] - len(way.effects)] += np.hstack(by_levels)
            for place, step in enumerate(_STEP * np.eye(ages)):
                change = self._by_age(Ages(*np.add(way.ages, step)), offset) - by_age
                scores[:, curve + place] = (chances.sum(axis=2) * change).sum(axis=1) / _STEP
            scores[:, scores.shape[1] - len(way.effects) :] = scores[:, curve, None] * sample.attributes
        return total, chances[:, 0].sum(axis=1), scores

    def _by_age(self, ages: Ages, offset: Floats) -> Floats:
        """The log chance, given its entry, of each life's ending with T at its end, and with T in each later cell."""
        sample, found = self.sample, np.full((len(offset), 1 + _CANDIDATES), -1e30)
        found[self.failed, 0] = log_density(ages, offset[self.failed], sample.end[self.failed])
        cells = outlasting(ages, offset[self.open, None], cell_ages(self.log_left, sample.end[self.open]))
        found[self.open, 1:] = np.log(np.maximum(-np.diff(cells, append=0.0), 1e-300))
        sudden = sudden_hazard(ages, sample.end)
        found[self.failed, 1:] += (np.log(sudden / sample.end) + ages.log_sudden_shape)[self.failed, None]
        entering = np.log(outlasting(ages, offset, sample.entry)) - sudden_hazard(ages, sample.entry)
        return np.asarray(found - (sudden + entering)[:, None])


def estimate(start: Way, prior: Prior, sample: Sample, progress: Progress, rounds: int = _ROUNDS) -> Estimate:
    free = prior.spread > 0
    way, centre, spread = start, prior.centre.vector(), prior.spread[free]

    def way_at(standard: Floats) -> Way:
        vector = centre.copy()
        vector[free] += spread * np.clip(standard, -_FARTHEST, _FARTHEST)
        return start.at(vector)

    def loss(step: Floats, origin: Floats, scaling: Floats, objective: Objective) -> tuple[float, Floats]:
        standard = origin + scaling @ step
        try:
            values, _, scores = objective.evaluate(way_at(standard))
        except np.linalg.LinAlgError:
            return 1e30, np.zeros(len(step))
        slope = standard - sample.weight @ scores[:, free] * spread * (np.abs(standard) < _FARTHEST)
        value = standard @ standard / 2 - sample.weight @ values
        return (value, slope @ scaling) if np.isfinite(value + slope.sum()) else (1e30, np.zeros(len(step)))

    standard = (start.vector() - centre)[free] / spread
    with np.errstate(all="ignore"):  # a line search may try wild values, which it then gives up
        for number in range(rounds):
            progress(number / rounds)
            objective = Objective(way, sample)
            values, _, scores = objective.evaluate(way)
            # The scores' outer product is close to the curvature, so in these coordinates the steps are near Newton's.
            scores = np.nan_to_num(scores[:, free] * spread) * np.sqrt(sample.weight)[:, None]
            curvature = scores.T @ scores
            curvature += np.diag(1 + np.diag(curvature) * min(0.5, len(spread) / 10 / len(scores)))
            scaling = np.linalg.inv(np.linalg.cholesky(curvature)).T
            before = standard @ standard / 2 - sample.weight @ values
            given, options = (standard, scaling, objective), {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "gtol": 0.03}
            found = minimize(loss, np.zeros(len(spread)), given, "L-BFGS-B", True, options=options)
            standard = np.clip(standard + scaling @ found.x, -_FARTHEST, _FARTHEST)
            way = way_at(standard)
            if before - found.fun < _SETTLED:
                break
    return Estimate(way, prior, sample, *Objective(way, sample, everywhere=True).evaluate(way))


def plausible_ways(found: Estimate, count: int = 200) -> list[Way]:
    """Draws from the normal approximation to the parameters' posterior. The seed is fixed."""
    free, vector, weight = np.flatnonzero(found.prior.spread > 0), found.way.vector(), found.sample.weight
    spread = found.prior.spread[free]
    if len(weight) > 2 * len(free):
        scores = found.scores[:, free] * spread
        information = scores.T * weight @ scores
    else:  # too few lives for their scores to span the parameters
        objective = Objective(found.way, found.sample)
        steps = np.vstack([np.zeros(len(vector)), 1e-3 * np.diag(found.prior.spread)[free]])
        slopes = np.array([weight @ objective.evaluate(found.way.at(vector + step))[2][:, free] for step in steps])
        information = (slopes[0] - slopes[1:]) * spread / 1e-3
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    draws = np.tile(vector, (count, 1))
    normal = np.random.default_rng(0).standard_normal((count // 2, len(free)))
    draws[:, free] += np.vstack([normal, -normal]) / np.sqrt(1 + np.maximum(values, 0.0)) @ vectors.T * spread
    return [found.way.at(draw) for draw in draws]


def allowing_for_doubt(way: Way, plausible: list[Way]) -> Way:
    """To the next life, doubt about the fleet's mean is just more spread between lives, so it is added to that."""
    life = np.exp(np.array(way.ages.log_life))
    age = life * np.linspace(0.0, 1.0, 41)

    def mean_of(each: Way) -> Floats:
        share, bend = worn(each.curve, each.starts_late, age, life, np.zeros(1))
        levels = each.levels
        start, end = levels.start + levels.start_by_life * np.log(life), levels.end + levels.end_by_life * np.log(life)
        mean = np.outer(start, 1 - share) + np.outer(end, share) + np.outer(levels.bend, bend) + np.outer(levels.drift, age)
        return np.asarray(way.mixing @ np.linalg.solve(each.mixing, mean))

    share, bend = worn(way.curve, way.starts_late, age, life, np.zeros(1))
    errors = np.array([mean_of(each) for each in plausible]) - mean_of(way)
    start, end = errors[..., :1], errors[..., -1:]
    bent = (errors - start * (1 - share) - end * share) @ bend / max(bend @ bend, 1e-9)
    doubts = np.array([start[..., 0], (end - way.levels.carried[:, None] * start)[..., 0], bent])
    spreads = np.median([spreads_of(each.levels) for each in plausible], axis=0)
    start_spread, end_spread, bend_spread = np.log(spreads**2 + np.mean(doubts**2, axis=1)) / 2
    levels = way.levels._replace(log_start_spread=start_spread, log_end_spread=end_spread, log_bend_spread=bend_spread)
    log_life, log_spread = np.array([each.ages[:2] for each in plausible]).T
    variance = np.exp(2 * way.ages.log_spread + log_spread.var()) + log_life.var()
    return replace(way, levels=levels, ages=way.ages._replace(log_spread=float(np.log(variance) / 2)))
