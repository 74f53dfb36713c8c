"""The likelihood of the lives on record under one wear mechanism, and its derivatives.

A life that failed either wore out at that age, or failed without warning while its T was still to come. For that case,
and for a life that has not failed, T is summed over. So every life informs the curve, whether it failed or not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from engine.arrays import Bools, Floats, Ints
from engine.kinds.wear.likelihood import Likelihood
from engine.kinds.wear.mechanism import Ages, Mechanism, log_density, sudden_hazard, wear_survival, with_chances
from engine.kinds.wear.posterior import candidates_of, cell_ages
from engine.kinds.wear.segments import Segments

_DRAWS = 500  # of T, shared among the lives; more give a steadier likelihood and a slower fit
_FEWEST_DRAWS, _MOST_DRAWS = 5, 24  # for one life
_LEAD_SCORES = np.linspace(-3.0, 3.0, 31)  # tried for a failure, whose known T leaves only the lead to match its onset
_FEW_SUSPENDED = 30  # up to so many, unused columns for them take less time than a pass of their own
_GOLDEN = (5**0.5 - 1) / 2
_STEP = 1e-5  # of a finite difference
_RAREST = 1e-3  # no candidate is drawn from further into a tail, where its weight would swamp the others


class Sample(NamedTuple):
    """The lives to fit, a row each. Ages are in typical lives."""

    segments: Segments
    entry: Floats
    end: Floats
    failed: Bools
    weight: Floats
    attributes: Floats

    def rows(self, which: Ints | Bools) -> "Sample":
        ages = self.entry[which], self.end[which]
        return Sample(self.segments.rows(which), *ages, self.failed[which], self.weight[which], self.attributes[which])


class Draws(NamedTuple):
    """Candidates for T and the lead, a row a life. In the first columns T is still to come; in the rest it is `end`."""

    rows: Ints
    life: Floats
    lead_score: Floats
    log_weight: Floats  # the lead's chance, over how often this candidate is expected to be drawn; −∞ where unused
    cell: Floats  # for the first columns: the two ages between which T lies, along a first axis

    def only(self, rows: Ints, later: bool, at_end: bool) -> "Draws":
        count = self.cell.shape[2]
        columns = slice(0 if later else count, None if at_end else count)
        life, lead_score, log_weight = (table[rows, columns] for table in self[1:4])
        return Draws(self.rows[rows], life, lead_score, log_weight, self.cell[:, rows, : count * later])


class Objective:
    """By importance sampling: candidates are drawn from their posterior under one mechanism, where it is exact."""

    def __init__(self, mechanism: Mechanism, sample: Sample, is_open: Bools | None = None) -> None:
        """`is_open` says which failed lives may have had their T still to come; by default, all."""
        self.sample, self._is_open = sample, np.ones(len(sample.end), dtype=bool) if is_open is None else is_open
        self._draws = _draws(mechanism, sample, self._is_open | ~sample.failed)
        self.narrow(self._is_open)

    def narrow(self, is_open: Bools) -> None:
        """Closes more lives. They are then grouped by the columns that they need, since each group costs a pass."""
        failed = self.sample.failed
        self._is_open = is_open = (self._is_open & is_open) | ~failed
        apart = ~failed & ((~failed).sum() > _FEW_SUSPENDED)
        groups = (np.flatnonzero(group) for group in (is_open & ~apart, apart, ~is_open))
        self._groups = [
            (self._draws.only(rows, any(is_open[rows]), any(failed[rows])), self.sample.rows(rows))
            for rows in groups
            if len(rows)
        ]

    def evaluate(self, mechanism: Mechanism, with_scores: bool = True) -> tuple[Floats, Floats, Floats]:
        """Each life's log likelihood, its chance of having worn out, and its derivatives by the parameters."""
        total, worn_out = np.empty((2, len(self.sample.end)))
        scores = np.zeros((len(total), len(mechanism.vector())))
        # The distribution of ages as it is, and with each parameter moved in turn.
        ages = Ages(
            *(np.array(mechanism.ages)[:, None] + _STEP * np.eye(4, 5 if with_scores else 1, 1))[..., None, None]
        )
        for draws, sample in self._groups:
            likelihood = Likelihood(mechanism, sample.segments)
            terms, by_age = (
                likelihood.terms(draws.life, draws.lead_score),
                _by_age(ages, mechanism.effects, sample, draws),
            )
            joint = terms.log_likelihood + by_age[0] + draws.log_weight
            total[draws.rows] = np.logaddexp.reduce(joint, axis=1)
            chances = np.exp(joint - total[draws.rows, None])
            worn_out[draws.rows] = chances[:, draws.cell.shape[2] :].sum(axis=1)
            if with_scores:
                by_ages = ((by_age[1:] - by_age[0]) * chances).sum(axis=2).T / _STEP
                by_curve, by_levels, by_mixing = likelihood.scores(terms, chances)
                by_effects = by_ages[:, :1] * sample.attributes
                scores[draws.rows] = np.concatenate([by_curve, by_ages, by_levels, by_mixing, by_effects], axis=1)
        return total, worn_out, scores


def _by_age(ages: Ages, effects: Floats, sample: Sample, draws: Draws) -> Floats:
    """The log chance of each candidate and of the life's ending, given its entry."""
    offset, entry, end = (sample.attributes @ effects)[:, None], sample.entry[:, None], sample.end[:, None]
    sudden, later = sudden_hazard(ages, end), draws.cell.shape[2]
    lasting = sudden_hazard(ages, entry) - sudden - np.log(wear_survival(ages, offset, entry))
    ending = np.where(sample.failed[:, None], np.log(sudden / end) + ages.log_sudden_shape, 0.0)
    start, stop = wear_survival(ages, offset, draws.cell[:, None])
    at_end = np.repeat(log_density(ages, offset, end), draws.life.shape[1] - later, axis=2)
    return np.asarray(lasting + np.concatenate([ending + np.log(np.maximum(start - stop, 1e-300)), at_end], axis=2))


def _draws(mechanism: Mechanism, sample: Sample, is_open: Bools) -> Draws:
    """The candidates of every life. Where a life has no use for a column, T is its end and the weight is 0."""
    count = len(sample.end)
    later = _later(mechanism, sample.rows(is_open)) if is_open.any() else np.empty((5, 0, 0))
    at_failure = _at_failure(mechanism, sample.rows(sample.failed)) if sample.failed.any() else np.empty((2, 0, 0))
    split = later.shape[2]
    life, lead_score, log_weight = table = np.zeros((3, count, split + at_failure.shape[2]))
    life[:], log_weight[:], cell = sample.end[:, None], -np.inf, np.ones((2, count, split))
    table[:, is_open, :split], cell[:, is_open] = later[:3], later[3:]
    table[1:, sample.failed, split:] = at_failure
    return Draws(np.arange(count), life, lead_score, log_weight, cell)


def _later(mechanism: Mechanism, sample: Sample) -> Floats:
    """Candidates beyond each life's end. Along the first axis: T, lead score, log weight, and the cell's two ages."""
    rows = np.arange(len(sample.end))[:, None]
    likelihood, count = (
        Likelihood(mechanism, sample.segments),
        int(np.clip(_DRAWS // len(rows), _FEWEST_DRAWS, _MOST_DRAWS)),
    )
    found = candidates_of([likelihood], (sample.attributes @ mechanism.effects)[None], sample.end)
    chances = found.chances(1.0)[0]
    cells = _drawn(chances[:, None], _stratified(len(rows), count))
    life = sample.end[:, None] + np.exp(found.log_left[rows, cells])
    log_weight = -np.log(count * chances[rows, cells])
    (scores, lead_chances), leads = mechanism.leads, np.zeros(life.shape, dtype=np.int64)
    if mechanism.starts_late:
        by_lead = softmax(likelihood.by_lead(life)[0], axis=2)
        leads = _drawn(by_lead, ((rows * count + np.arange(count)) * 2**0.5 + 0.5) % 1)
        log_weight += np.log(lead_chances[leads] / by_lead[rows, np.arange(count), leads])
    ages = np.column_stack([cell_ages(found.log_left, sample.end), np.full(len(rows), np.inf)])
    return np.array([life, scores[leads], log_weight, ages[rows, cells], ages[rows, cells + 1]])


def _at_failure(mechanism: Mechanism, sample: Sample) -> Floats:
    """Candidates whose T is the age at failure. Along the first axis: lead score and log weight."""
    rows = np.arange(len(sample.end))[:, None]
    if not mechanism.starts_late:
        return np.zeros((2, len(rows), 1))
    scores, chances = with_chances(_LEAD_SCORES)
    life = np.repeat(sample.end[:, None], len(scores), axis=1)
    posterior = softmax(
        Likelihood(mechanism, sample.segments).terms(life, scores).log_likelihood + np.log(chances), axis=1
    )
    count = int(np.clip(_DRAWS // len(rows), _FEWEST_DRAWS, _MOST_DRAWS // 2))
    leads = _drawn(posterior[:, None], _stratified(len(rows), count))
    return np.array([scores[leads], np.log(chances[leads] / (count * posterior[rows, leads]))])


def _stratified(lives: int, count: int) -> Floats:
    """Evenly spaced numbers in (0, 1) for each life, shifted from one life to the next by the golden ratio."""
    return np.asarray((np.arange(count) + (np.arange(lives)[:, None] * _GOLDEN + 0.5) % 1) / count)


def _drawn(chances: Floats, uniform: Floats) -> Ints:
    """The place along the last axis at which the chances add up to each uniform number."""
    return np.asarray(
        (np.cumsum(chances, axis=-1)[..., :-1] <= np.clip(uniform, _RAREST, 1 - _RAREST)[..., None]).sum(axis=-1)
    )
