"""How lives end under a joined rule, kept so that a forecast can draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from engine.arrays import Floats, Ints
from engine.rules.cycles import CHANCES

PLANNED = -1  # in place of the mode that ended a life
UNKNOWN = -2  # for a life whose records stop before it ends
_PIECES = 8  # into which each step between two quantiles is cut
_FEWEST_ALIKE = 25
_ALIKE = 0.1  # apart in ln(risk), or in thirds of a mean cycle of age


@dataclass(frozen=True, eq=False)
class EndingTable:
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
class Precedents:
    """Sample lives that reached an inspection, and what became of them. A row for each such inspection."""

    ages: Floats
    risks: Floats  # as foreseen at the inspection before: the chance of each mode in the interval after, by its cost
    left: Floats  # the working age from the inspection to the ending
    modes: Ints
    mean_cycle: float

    def draw(self, ages: Floats, risks: Floats, which: Ints, random: np.random.Generator) -> tuple[Floats, Ints]:
        """For each of `which` among these components, the future of a sample life of like age and risk."""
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
