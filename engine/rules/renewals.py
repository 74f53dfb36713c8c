"""Simulating a component through its renewals, and the stored distributions that its endings are drawn from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from engine.arrays import Bools, Floats, Ints
from engine.rules.costs import PLANNED

_LOG_ODDS = np.linspace(-10.0, 10.0, 161)
CHANCES = expit(_LOG_ODDS)  # at which a distribution is tabulated, to be drawn from
_PIECES = 8  # into which each step between two quantiles is cut
_FEWEST_ALIKE = 25  # sample lives that a future is drawn from, so that no single one decides it
_ALIKE = 0.1  # apart in ln(risk), or in thirds of a mean cycle of age


class Endings(NamedTuple):
    """The lives that ended in one step of a simulation."""

    done: float  # the fraction of the simulation
    rows: Ints
    time: Floats  # from now
    age: Floats
    mode: Ints  # that failed, or PLANNED

    @property
    def failed(self) -> Bools:
        return np.asarray(self.mode != PLANNED)


def one_mode(failed: Bools) -> Ints:
    """`Endings.mode`, for a component with a single mode."""
    return np.where(failed, 0, PLANNED)


def renewals(
    age: Floats, end: Floats, mode: Ints, draw_new: Callable[[Ints, Floats], tuple[Floats, Ints]], horizon: float
) -> Iterator[Endings]:
    """Every ending within the horizon, of components of this `age` whose present lives have this `end` and `mode`.

    `draw_new` gives the length and the mode of a new life, for each of these rows that begins one at these times.
    """
    count = len(age)
    rows, time = np.arange(count), end - age
    while len(rows):
        inside = time < horizon
        rows, time = rows[inside], time[inside]
        yield Endings(1 - len(rows) / count, rows, time, end[inside], mode[inside])
        end, mode = draw_new(rows, time)
        time = time + end


def draw(quantiles: Floats, random: np.random.Generator, rows: Ints) -> Floats:
    """One value from each of these rows of a table of quantiles at CHANCES."""
    place = np.interp(random.logistic(size=len(rows)), _LOG_ODDS, np.arange(len(CHANCES)))
    left = np.minimum(place.astype(np.int64), len(CHANCES) - 2)
    finite = np.fmin(quantiles, 1e300)
    return np.asarray(finite[rows, left] + (place - left) * (finite[rows, left + 1] - finite[rows, left]))


@dataclass(frozen=True, eq=False)
class Cycles:
    """How the lives of a component with one mode end under its rule. Distributions are quantiles at CHANCES."""

    result: Floats  # Q, W and the chance of an early failure
    failure_ages: Floats
    planned_ages: Floats
    shares: Floats  # of its whole life, how much a component that the rule replaced had worked

    def draw(self, count: int, random: np.random.Generator) -> tuple[Floats, Ints]:
        """The lengths of new lives, and how each ends."""
        failed = random.random(count) < self.result[0]
        return draw(np.stack([self.planned_ages, self.failure_ages]), random, failed.astype(np.int64)), one_mode(failed)

    def stops(self, failure_ages: Floats, random: np.random.Generator) -> Floats:
        """When the rule replaces components that would fail at these ages; infinite where it gets no warning."""
        shares = draw(self.shares[None], random, np.zeros(len(failure_ages), dtype=np.int64))
        return np.where(random.random(len(shares)) < self.result[0], np.inf, shares * failure_ages)


@dataclass(frozen=True, eq=False)
class EndingTable:
    """How the lives of a component with several modes end under its rule."""

    ages: Floats  # rising
    modes: Ints
    cumulative: Floats  # the chance of this ending or an earlier one

    def draw(self, reached: Floats, random: np.random.Generator) -> tuple[Floats, Ints]:
        """The age and mode of the endings of lives that have `reached` these ages."""
        gone = np.append(0.0, self.cumulative)[np.searchsorted(self.ages, reached)]
        drawn = gone + (self.cumulative[-1] - gone) * random.random(len(reached))
        rows = np.minimum(np.searchsorted(self.cumulative, drawn), len(self.ages) - 1)
        return np.maximum(self.ages[rows], reached), self.modes[rows]


def ending_table(failing: Floats, quantiles: Sequence[Floats]) -> EndingTable:
    """From each mode's Q, and the quantiles at CHANCES of its failures' ages and lastly of the planned ages."""
    nodes = np.arange(len(CHANCES))
    edges = np.arange(_PIECES * nodes[-1] + 1) / _PIECES
    weights = np.outer([*failing, max(1 - failing.sum(), 0.0)], np.diff(np.interp(edges, nodes, CHANCES))).ravel()
    ages = np.concatenate([np.interp((edges[1:] + edges[:-1]) / 2, nodes, each) for each in quantiles])
    modes = np.repeat([*range(len(failing)), PLANNED], len(edges) - 1)
    order = np.argsort(ages, kind="stable")
    order = order[weights[order] > 0]
    return EndingTable(ages[order], modes[order], np.cumsum(weights[order]))


@dataclass(frozen=True, eq=False)
class SampleFutures:
    """Sample lives that reached an inspection, and what became of them. A row for each such inspection."""

    ages: Floats
    risks: Floats  # as foreseen at the inspection before: the chance of each mode in the interval after, by its cost
    left: Floats  # the working age from the inspection to the ending
    modes: Ints
    mean_cycle: float

    def draw(self, ages: Floats, risks: Floats, which: Ints, random: np.random.Generator) -> tuple[Floats, Ints]:
        """For each of `which` among these components, the future of a sample life of a similar age and risk."""
        places = self._places(ages, risks)
        reach = self._tree.query(places, [min(_FEWEST_ALIKE, len(self.ages))])[0][:, 0]
        rows = np.empty(len(which), dtype=np.int64)
        asking = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which, minlength=len(ages)))[:-1])
        for place, radius, own in zip(places, np.maximum(reach * (1 + 1e-9), _ALIKE), asking, strict=True):
            rows[own] = random.choice(self._tree.query_ball_point(place, radius), len(own))
        return self.left[rows], self.modes[rows]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._places(self.ages, self.risks))

    def _places(self, ages: Floats, risks: Floats) -> Floats:
        return np.column_stack([3 * ages / self.mean_cycle, np.log(np.fmax(risks, 1e-9 * self.risks.max() + 1e-300))])
