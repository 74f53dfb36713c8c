"""How lives end under a rule, estimated from sample lives that may have entered late or been cut short."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.rules.by_age import Lifetime

_LOG_ODDS = np.linspace(-10.0, 10.0, 161)
CHANCES = expit(_LOG_ODDS)  # at which a distribution is tabulated, to be drawn from


@dataclass(frozen=True, eq=False)
class Cycles:
    """From an install to the next. Distributions are given by their quantiles at CHANCES."""

    result: Floats  # Q, W and the chance of an early failure
    failure_ages: Floats
    planned_ages: Floats
    shares: Floats  # of its whole life, how much a component that the rule replaced had worked

    def draw(self, count: int, random: np.random.Generator) -> tuple[Floats, Bools]:
        """The lengths of new cycles, and whether each ends in failure."""
        failed = random.random(count) < self.result[0]
        return draw(np.stack([self.planned_ages, self.failure_ages]), random, failed.astype(np.int64)), failed

    def stops(self, failure_ages: Floats, random: np.random.Generator) -> Floats:
        """When the rule replaces components that would fail at these ages; infinite where it gets no warning."""
        shares = draw(self.shares[None], random, np.zeros(len(failure_ages), dtype=np.int64))
        return np.where(random.random(len(shares)) < self.result[0], np.inf, shares * failure_ages)


def draw(quantiles: Floats, random: np.random.Generator, rows: Ints) -> Floats:
    """One value from each of these rows of a table of quantiles."""
    place = np.interp(random.logistic(size=len(rows)), _LOG_ODDS, np.arange(len(CHANCES)))
    left = np.minimum(place.astype(np.int64), len(CHANCES) - 2)
    finite = np.fmin(quantiles, 1e300)
    return np.asarray(finite[rows, left] + (place - left) * (finite[rows, left + 1] - finite[rows, left]))


def stops_of(lives: Histories, moments: Moments, wait: Floats) -> Floats:
    """The age at which each life is replaced, or infinity. A plan stands until the next moment brings a new one."""
    life, age = moments
    following = np.where(np.diff(life, append=-1) == 0, np.roll(age, -1), np.inf)
    planned, stop = age + np.maximum(wait, 0.0), np.full(len(lives.end), np.inf)
    np.minimum.at(stop, life, np.where(planned <= following, planned, np.inf))
    return stop


def cycles_of(lives: Histories, stop: Floats, new: Lifetime) -> Cycles:
    """By Aalen and Johansen's estimate, with failure and planned replacement as the competing endings.

    At ages at which no sample life is at risk, lives end as a `new` one does, and fail in the share seen elsewhere.
    """
    planned = (stop <= np.fmin(lives.sound_until, lives.end)) & ~(lives.failed & (stop >= lives.end))
    failed, end = lives.failed & ~planned, np.where(planned, stop, lives.end)
    # A life that is replaced as it enters would have been replaced before, so it is never at risk.
    weight = np.where(end > lives.entry, lives.weights, 0.0)
    ages = np.unique(np.concatenate([[0.0], lives.entry, end, new.ages]))

    def at_each_age(age: Floats, weights: Floats) -> Floats:
        return np.asarray(np.bincount(np.searchsorted(ages, age), weights, len(ages)), dtype=float)

    # A row a step, from one of the ages up to and including the next.
    entering = at_each_age(lives.entry, weight)
    at_risk = np.cumsum(entering - at_each_age(end, weight))[:-1]
    is_watched = at_risk > 1e-9
    # Where lives are still to enter, the ending of the few at risk must not be taken for the ending of all.
    to_enter = np.cumsum(entering[::-1])[::-1][1:] > 0
    failures, replacements = at_each_age(end, weight * failed)[1:], at_each_age(end, weight * planned)[1:]
    at_risk = np.where(is_watched, at_risk + (to_enter & (failures + replacements >= at_risk - 1e-9)), 1.0)
    left_alone = np.maximum(1 - new.at(ages)[:, 0], 1e-300)
    unwatched = np.where(is_watched, 0.0, 1 - left_alone[1:] / left_alone[:-1])
    hazard = np.clip((failures + replacements) / at_risk + unwatched, 0.0, 1.0)
    reaching = np.append(1.0, np.cumprod(1 - hazard)[:-1])

    failing, replaced = reaching * failures / at_risk, reaching * replacements / at_risk
    share = failing.sum() / (failing.sum() + replaced.sum()) if replaced.any() else 1.0
    failing, replaced = failing + share * reaching * unwatched, replaced + (1 - share) * reaching * unwatched
    working = float(reaching * (1 - unwatched / 2) @ np.diff(ages))
    result = np.array([share, working, failing[ages[1:] < new.earliest].sum()])
    warned = planned & lives.failed & (weight > 0)
    shares = stop[warned] / lives.end[warned] if warned.any() else np.array([min(working / new.mean, 1.0)])
    return Cycles(result, _quantiles(ages[1:], failing), _quantiles(ages[1:], replaced), np.quantile(shares, CHANCES))


def _quantiles(values: Floats, weights: Floats) -> Floats:
    cumulative = np.cumsum(weights)
    return np.asarray(values[np.searchsorted(cumulative, CHANCES * cumulative[-1])])
