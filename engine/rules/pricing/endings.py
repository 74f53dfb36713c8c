"""How lives end under a rule, estimated from sample lives that may have entered late or been cut short."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.histories.moments import Moments, next_ages
from engine.numerics.product_limit import product_limit
from engine.rules.by_age import Lifetime
from engine.rules.costs import PLANNED, Cycle
from engine.rules.renewals import CHANCES


@dataclass(frozen=True, eq=False)
class EndingEstimate:
    cycle: Cycle
    ages: Floats
    chances: Floats  # of ending at each of those ages: a row for each mode, and a last one for planned replacement

    def quantiles(self) -> list[Floats]:
        """At CHANCES, of the ages in each row. An ending that never came is given the ages of all endings."""
        rows = (np.cumsum(row if row.any() else self.chances.sum(axis=0)) for row in self.chances)
        return [self.ages[np.searchsorted(row, CHANCES * row[-1])] for row in rows]


def stops_of(lives: Histories, moments: Moments, wait: Floats) -> Floats:
    """The age at which each life is replaced, or infinity. A plan stands until the next moment brings a new one."""
    planned, stop = moments.age + np.maximum(wait, 0.0), np.full(len(lives.end), np.inf)
    np.minimum.at(stop, moments.life, np.where(planned <= next_ages(moments), planned, np.inf))
    return stop


def is_in_time(stop: Floats, end: Floats, failed: Bools, sound_until: Floats) -> Bools:
    """Whether a replacement at `stop` comes while each life is known to be working.

    A failure of unknown age is prevented only by a replacement while the component was still known to be sound.
    """
    return (stop <= np.fmin(sound_until, end)) & ~(failed & (stop >= end))


def endings_under(lives: Histories, cause: Ints, stop: Floats) -> tuple[Floats, Ints]:
    """The age at which each life ends, and its ending. `cause` is the mode by which it fails if left, or UNKNOWN."""
    planned = is_in_time(stop, lives.end, lives.failed, lives.sound_until)
    return np.where(planned, stop, lives.end), np.where(planned, PLANNED, cause)


def estimate_endings(lives: Histories, end: Floats, ending: Ints, new: Lifetime) -> EndingEstimate:
    """By Aalen and Johansen's estimate, with each mode and planned replacement as the competing endings.

    At ages at which no sample life is at risk, lives end as a `new` one does, and in the shares seen at other ages.
    """
    # A life that is replaced as it enters would have been replaced before, so it is never at risk.
    weight = np.where(end > lives.entry, lives.weights, 0.0)
    ages = np.unique(np.concatenate([[0.0], lives.entry, end, new.ages]))
    entered_at, ended_at = np.searchsorted(ages, lives.entry), np.searchsorted(ages, end)

    # A column a step, from one of the ages up to and including the next.
    entering = np.bincount(entered_at, weight, len(ages))
    at_risk = np.cumsum(entering - np.bincount(ended_at, weight, len(ages)))[:-1]
    is_watched = at_risk > 1e-9
    sorts = [*range(len(new.run_ins)), PLANNED]
    counts = np.array([np.bincount(ended_at, weight * (ending == sort), len(ages))[1:] for sort in sorts])
    # Where lives are still to enter, the ending of the few at risk must not be taken for the ending of all.
    to_enter = np.cumsum(entering[::-1])[::-1][1:] > 0
    at_risk = np.where(is_watched, at_risk + (to_enter & (counts.sum(axis=0) >= at_risk - 1e-9)), 1.0)
    left_alone = np.maximum(1 - new.failing(ages), 1e-300)
    unwatched = np.where(is_watched, 0.0, 1 - left_alone[1:] / left_alone[:-1])
    reaching = product_limit(np.clip(counts.sum(axis=0) / at_risk + unwatched, 0.0, 1.0), 1.0)[:-1]

    seen = reaching * counts / at_risk
    shares = seen.sum(axis=1) / seen.sum(axis=1).sum() if seen.any() else np.append(new.left_alone.failing, 0.0)
    chances = seen + shares[:, None] * reaching * unwatched
    working = reaching * (1 - unwatched / 2) @ np.diff(ages)
    early = (chances[:-1] * (ages[1:] < new.run_ins[:, None])).sum(axis=1)
    return EndingEstimate(Cycle(shares[:-1], np.asarray(working), early), ages[1:], chances)
