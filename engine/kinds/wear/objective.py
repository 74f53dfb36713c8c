"""The likelihood of the lives on record under one way of wearing, and its derivatives.

A life that failed either wore out at that age, or failed without warning while its T was still to come. For that case,
and for a life that has not failed, T is summed over. So every life teaches the curve, whether it failed or not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from engine.arrays import Bools, Floats, Ints
from engine.kinds.wear.likelihood import Likelihood
from engine.kinds.wear.posterior import candidates_of, cell_ages
from engine.kinds.wear.stretches import Stretches
from engine.kinds.wear.way import Ages, Way, log_density, outlasting, sudden_hazard, with_chances

_DRAWS = 500  # of T, shared among the lives
_FEWEST_DRAWS, _MOST_DRAWS = 5, 24  # for one life
_LEAD_SCORES = np.linspace(-3.0, 3.0, 31)  # tried for a failure, whose known T leaves only the lead to match its onset
_GOLDEN = (5**0.5 - 1) / 2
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
        ages = self.entry[which], self.end[which]
        return Sample(self.stretches.rows(which), *ages, self.failed[which], self.weight[which], self.attributes[which])


class Draws(NamedTuple):
    """Candidates drawn for some of the lives, a row each."""

    rows: Ints
    life: Floats
    lead_score: Floats
    log_weight: Floats  # the lead's chance, over how often this candidate is expected to be drawn
    cell: Floats | None  # the ages between which T lies, along a first axis; None where T is the life's end

    def only(self, kept: Bools) -> "Draws":
        cell = None if self.cell is None else self.cell[:, kept]
        return Draws(self.rows[kept], self.life[kept], self.lead_score[kept], self.log_weight[kept], cell)


class Objective:
    """By importance sampling: candidates are drawn from their posterior under one way, so it is exact at that way."""

    def __init__(self, way: Way, sample: Sample, is_open: Bools | None = None) -> None:
        """`is_open` says which lives may have had their T still to come; by default, all."""
        self.sample = sample
        rows = np.arange(len(sample.end)) if is_open is None else np.flatnonzero(is_open)
        self.groups = [_later(way, sample, rows)] if len(rows) else []
        if sample.failed.any():
            self.groups.append(_at_failure(way, sample, np.flatnonzero(sample.failed)))

    def narrow(self, is_open: Bools) -> None:
        groups = (each if each.cell is None else each.only(is_open[each.rows]) for each in self.groups)
        self.groups = [each for each in groups if len(each.rows)]

    def evaluate(self, way: Way, with_scores: bool = True) -> tuple[Floats, Floats, Floats]:
        """Each life's log likelihood, its chance of having worn out, and its derivatives by the parameters."""
        sample, offset, evaluated = self.sample, self.sample.attributes @ way.effects, []
        total, worn_out = np.full(len(offset), -np.inf), np.zeros(len(offset))
        for draws in self.groups:
            likelihood = Likelihood(way, sample.stretches.rows(draws.rows))
            terms, by_age = likelihood.terms(draws.life, draws.lead_score), self._by_age(way.ages, offset, draws)
            joint = terms.log_likelihood + by_age + draws.log_weight
            total[draws.rows] = np.logaddexp(total[draws.rows], np.logaddexp.reduce(joint, axis=1))
            evaluated.append((draws, likelihood, terms, by_age, joint))
        scores = np.zeros((len(total), len(way.vector())))
        for draws, likelihood, terms, by_age, joint in evaluated:
            chances = np.exp(joint - total[draws.rows, None])
            worn_out[draws.rows] += chances.sum(axis=1) * (draws.cell is None)
            if with_scores:
                moved = (Ages(*np.add(way.ages, step)) for step in _STEP * np.eye(len(way.ages)))
                by_ages = [
                    ((self._by_age(each, offset, draws) - by_age) * chances).sum(axis=1) / _STEP for each in moved
                ]
                by_curve, by_levels, by_mixing = likelihood.scores(terms, chances)
                by_effects = by_ages[0][:, None] * sample.attributes[draws.rows]
                scores[draws.rows] += np.column_stack([by_curve, *by_ages, by_levels, by_mixing, by_effects])
        return total, worn_out, scores

    def _by_age(self, ages: Ages, offsets: Floats, draws: Draws) -> Floats:
        """The log chance of each candidate and of the life's ending, given its entry."""
        sample = self.sample
        offset, entry, end = (each[draws.rows, None] for each in (offsets, sample.entry, sample.end))
        sudden = sudden_hazard(ages, end)
        lasting = sudden_hazard(ages, entry) - sudden - np.log(outlasting(ages, offset, entry))
        if draws.cell is None:
            return np.asarray(lasting + log_density(ages, offset, end))
        start, stop = outlasting(ages, offset, draws.cell)
        ending = np.where(sample.failed[draws.rows, None], np.log(sudden / end) + ages.log_sudden_shape, 0.0)
        return np.asarray(lasting + ending + np.log(np.maximum(start - stop, 1e-300)))


def _later(way: Way, sample: Sample, rows: Ints) -> Draws:
    some, count = sample.rows(rows), int(np.clip(_DRAWS // len(rows), _FEWEST_DRAWS, _MOST_DRAWS))
    likelihood, each = Likelihood(way, some.stretches), np.arange(len(rows))[:, None]
    found = candidates_of([likelihood], (some.attributes @ way.effects)[None], some.end)
    chances = found.chances(1.0)[0]
    cells = _drawn(chances[:, None], (np.arange(count) + (each * _GOLDEN + 0.5) % 1) / count)
    life, log_weight = some.end[:, None] + np.exp(found.log_left[each, cells]), -np.log(count * chances[each, cells])
    (scores, lead_chances), leads = way.leads, np.zeros(life.shape, dtype=np.int64)
    if way.starts_late:
        by_lead = softmax(likelihood.by_lead(life)[0], axis=2)
        leads = _drawn(by_lead, ((each * count + np.arange(count)) * 2**0.5 + 0.5) % 1)
        log_weight += np.log(lead_chances[leads] / by_lead[each, np.arange(count), leads])
    ages = np.column_stack([cell_ages(found.log_left, some.end), np.full(len(rows), np.inf)])
    return Draws(rows, life, scores[leads], log_weight, np.stack([ages[each, cells], ages[each, cells + 1]]))


def _at_failure(way: Way, sample: Sample, rows: Ints) -> Draws:
    scores, chances = with_chances(_LEAD_SCORES) if way.starts_late else way.leads
    life = np.repeat(sample.end[rows, None], len(scores), axis=1)
    if not way.starts_late:
        return Draws(rows, life, 0 * life, 0 * life, None)
    by_lead = Likelihood(way, sample.stretches.rows(rows)).terms(life, scores).log_likelihood + np.log(chances)
    count, each = int(np.clip(_DRAWS // len(rows), _FEWEST_DRAWS, _MOST_DRAWS // 2)), np.arange(len(rows))[:, None]
    posterior = softmax(by_lead, axis=1)
    leads = _drawn(posterior[:, None], (np.arange(count) + (each * _GOLDEN + 0.5) % 1) / count)
    return Draws(rows, life[:, :count], scores[leads], np.log(chances[leads] / (count * posterior[each, leads])), None)


def _drawn(chances: Floats, uniform: Floats) -> Ints:
    """The place along the last axis at which the chances add up to each uniform number."""
    return np.asarray(
        (np.cumsum(chances, axis=-1)[..., :-1] <= np.clip(uniform, 1e-3, 1 - 1e-3)[..., None]).sum(axis=-1)
    )
