"""A fitted forest, and what it predicts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.histories.moments import Moments, latest_readings
from engine.kinds.forest.blend import Blend
from engine.kinds.forest.features import Source, Table, columns_of, most_rows, owners_of
from engine.kinds.forest.landmarks import STEPS, shares_of_steps
from engine.kinds.forest.life import LOG_HAZARDS, ByAge, SteppedLife
from engine.kinds.forest.trees import Trees, mean_over_trees

_AGE_SHARE = 0.01  # of the lives in a prediction are taken to go by age, so that no step is thought free of risk
_TAIL_STEPS = 24  # of the hazard by age, beyond the trees' last step
# Few failures fall in any one step, so each borrows from the two beside it with this weight.
_BORROWED = 0.4
_NEAR = np.eye(STEPS) + _BORROWED * (np.eye(STEPS, k=1) + np.eye(STEPS, k=-1))
_SMOOTHING = _NEAR / _NEAR.sum(axis=0)
_CODES = np.linspace(*LOG_HAZARDS, 256)


@dataclass(frozen=True, eq=False)
class Leaves:
    """A row a leaf: what became of the moments on record that fell in it."""

    size: NDArray[np.float16]  # the square root of its share of them, by which its vote is weighted
    outcomes: NDArray[np.float16]  # the share that failed in each step, and then the mean share worked of each

    @cached_property
    def _votes(self) -> Floats:
        size = self.size.astype(float)[:, None]
        return np.hstack([size, size * self.outcomes])

    def log_hazards(self, leaves: Ints, by_age: Floats, votes: Bools | None = None) -> Floats:
        """ln(failures / time worked) in each step, both pooled over the trees."""
        pooled = mean_over_trees(self._votes, leaves, votes)
        failing, worked = (
            half @ _SMOOTHING for half in np.hsplit(pooled[:, 1:] / np.maximum(pooled[:, :1], 1e-300), 2)
        )
        hazard = np.exp(by_age)
        chance = _AGE_SHARE * -np.expm1(-hazard)
        return np.asarray(np.log((failing + chance) / (worked + chance / hazard)))


@dataclass(frozen=True, eq=False)
class SourceSummary:
    """What the lives that were fitted showed of each source, with one entry for each."""

    importance: Floats  # its share in the warning that failures gave
    usual_contribution: Floats  # the median of what it adds to ln(risk)
    may_lack: Bools  # the trees saw enough lives without it to do without it
    may_lapse: Bools  # or enough in which it was long unread
    lowest: Floats  # of a measurement's readings
    highest: Floats
    # Failures over cumulative hazard, out of bag. It is under 1 where trouble brings the next inspection forward.
    failures_per_hazard: float


@dataclass(frozen=True, eq=False)
class OutOfBag:
    """Lives on record, with what was predicted at their moments by the trees that had not seen their asset."""

    entry: Floats
    end: Floats
    sound_until: Floats
    failed: Bools
    weights: Floats
    # A row a moment.
    life: Ints
    age: Floats
    codes: NDArray[np.uint8]  # ln h in each step, to the nearest tenth or so

    @property
    def log_hazards(self) -> Floats:
        return _CODES[self.codes]


def as_codes(log_hazards: Floats) -> NDArray[np.uint8]:
    return np.asarray(np.rint((log_hazards - _CODES[0]) / (_CODES[1] - _CODES[0])).astype(np.uint8))


@dataclass(frozen=True, eq=False)
class Forest:
    sources: tuple[Source, ...]
    by_age: ByAge
    oldest: float
    gap: float  # the usual age between inspections
    edges: Floats  # of the steps ahead
    trees: Trees
    log_risk: NDArray[np.float16]  # of failing soon, in each node
    leaves: Leaves
    blend: Blend

    @cached_property
    def contributions(self) -> Floats:
        """A row a leaf: what each source, and last age, added to ln(risk) on the way there."""
        return self.trees.contributions(self.log_risk.astype(float), owners_of(self.sources), len(self.sources) + 1)

    def blocks(self, count: int) -> list[slice]:
        """Slices of so many moments, few enough at a time to bound the memory."""
        size = most_rows(self.sources)
        return [slice(first, first + size) for first in range(0, count, size)]

    def seen_ages(self, histories: Histories, moments: Moments) -> Floats:
        """The age of the newest reading, or else of entry. One at age 0 is moved later, as 0 means none."""
        read_at = np.maximum(latest_readings(histories, moments)[1], 1e-9 * self.gap)
        return np.fmax(histories.entry[moments.life], np.fmax.reduce(read_at, axis=1, initial=0.0))

    def log_hazards(self, table: Table, age: Floats, leaves: Ints, votes: Bools | None = None) -> Floats:
        """ln h in each step after these moments. Until its first reading, a life goes by age."""
        by_age = self.by_age.log_hazards(age, self.edges)
        found = self.blend.log_hazards(self.leaves.log_hazards(leaves, by_age, votes), by_age)
        found = np.where(is_unread(self.sources, table)[:, None], by_age, found)
        if paces := columns_of(self.sources, "pace_to_limit"):
            return self._with_limits(found, np.fmax.reduce(table[:, paces], axis=1, initial=1e-30).astype(float))
        return found

    def _with_limits(self, log_hazards: Floats, pace: Floats) -> Floats:
        """Trees know a limit only from failures at it. One that is due by the next inspection is a risk regardless."""
        due = 1 / pace
        overdue = shares_of_steps(np.maximum(due, self.gap), self.edges) - shares_of_steps(due, self.edges)
        least = np.maximum(overdue * np.diff(self.edges) / np.maximum(due, 1e-9 * self.gap)[:, None], 1e-300)
        return np.asarray(np.clip(np.log(least), log_hazards, LOG_HAZARDS[1]))

    def remaining_life(self, log_hazards: Floats, seen_age: Floats, age: Floats) -> SteppedLife:
        """Further ahead than any life was followed, it goes by age."""
        tail = self._tail
        hazards = np.exp(np.hstack([log_hazards, self.by_age.log_hazards(seen_age, tail)]))
        return SteppedLife(np.append(self.edges, tail[1:]), hazards, age - seen_age)

    def hazard_within(self, log_hazards: Floats, age: Floats, ahead: Floats) -> Floats:
        """The cumulative hazard from inspections at these ages."""
        return np.exp(self.remaining_life(log_hazards, age, age).log_cumulative_hazard(ahead[:, None]))[:, 0]

    @cached_property
    def _tail(self) -> Floats:
        return np.geomspace(self.edges[-1], max(self.by_age.longest, 2 * self.edges[-1]), _TAIL_STEPS + 1)


@dataclass(frozen=True, eq=False)
class ForestModel:
    forest: Forest
    summary: SourceSummary
    out_of_bag: OutOfBag


def is_unread(sources: tuple[Source, ...], table: Table) -> Bools:
    levels = columns_of(sources, "level")
    return np.asarray(np.isnan(table[:, levels]).all(axis=1) & bool(levels))


def blanks_of(sources: tuple[Source, ...], table: Table) -> Bools:
    """A column a source: whether it has no value yet, or one that the trees do not know."""
    return np.isnan(table[:, np.unique(owners_of(sources), return_index=True)[1][:-1]])
