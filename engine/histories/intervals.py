"""Lives cut into intervals over which the covariates are taken as constant."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.histories.histories import Histories
from engine.histories.knots import Knots

Interpolation = Literal["midpoint", "hold", "prior"]


@dataclass(frozen=True, eq=False)
class Intervals:
    """Survival data as (start, stop] rows. Every stop is above 0; a row of no length gives a failure's covariates."""

    start: Floats
    stop: Floats
    failed: Bools  # at exactly `stop`
    covariates: Floats  # a column each
    # The adjacent rows that share a number hold one failure, at an unknown age among them. Other rows have −1.
    window: Ints | None = None
    count: Floats | None = None  # how many lives each row stands for; None where that is 1 for all

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.stop)) if self.count is None else self.count

    @property
    def in_window(self) -> Bools:
        return np.zeros_like(self.failed) if self.window is None else self.window >= 0

    def rows(self, which: Bools | Ints) -> "Intervals":
        columns = {name: column[which] for name, column in vars(self).items() if column is not None}
        return replace(self, **columns)


def intervals_of(histories: Histories, knots: Knots, interpolation: Interpolation) -> tuple[Intervals, Ints]:
    """The intervals in order, and the life that each belongs to. A failure of known age is a row of its own.

    Between two inspections the covariate is their mean (`midpoint`) or the earlier one (`hold`, `prior`). A failure
    takes the last reading at or before it, or under `prior` the last strictly before it.
    """
    stop = np.append(knots.age[1:], 0.0)[: len(knots.age)]
    stop[knots.last] = knots.age[knots.last]
    uncertain = histories.failed & (histories.sound_until < histories.end) & (histories.entry < histories.end)
    failed = np.zeros(len(stop), dtype=bool)
    failed[knots.last[histories.failed & ~uncertain]] = True
    rows = np.flatnonzero(failed | (stop > knots.age))
    life, failed = knots.life[rows], failed[rows]

    covariates = knots.values[:, rows]
    if interpolation == "midpoint":
        following = rows + ~failed
        for column, values, unread, resets in zip(
            covariates, knots.values, knots.unread, knots.reset_by_service, strict=True
        ):
            column += values[np.where((resets & knots.service[following]) | unread[rows], rows, following)]
            column /= 2
    elif interpolation == "prior":
        after_time = np.flatnonzero(failed[1:] & (life[1:] == life[:-1]))
        covariates[:, after_time + 1] = covariates[:, after_time]
    count = None if histories.count is None else histories.count[life]
    intervals = Intervals(knots.age[rows], stop[rows], failed, covariates.T, count=count)
    if uncertain.any():
        return _with_windows(intervals, life, np.where(uncertain, histories.sound_until, np.inf))
    return intervals, life


def _with_windows(intervals: Intervals, life: Ints, sound_until: Floats) -> tuple[Intervals, Ints]:
    """Cut each interval-censored life at the last age known sound, and mark the rows after it as its window."""
    cut = (intervals.start < sound_until[life]) & (sound_until[life] < intervals.stop)
    rows = np.repeat(np.arange(len(life)), 1 + cut)
    intervals, life = intervals.rows(rows), life[rows]
    earlier = np.flatnonzero(rows[1:] == rows[:-1])
    intervals.stop[earlier] = intervals.start[earlier + 1] = sound_until[life[earlier]]
    return replace(intervals, window=np.where(intervals.start >= sound_until[life], life, -1)), life
