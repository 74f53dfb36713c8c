"""Which components to replace within a budget: a knapsack, in which the parts of an asset share one stop."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress

_SECONDS = 30.0  # the solver's time limit, after which the best so far is given with its shortfall
_SCALE = 1e6  # what the solver sees of a budget or a saving, so that its absolute tolerances suit any currency
_LARGER = 1.1, 1.25, 1.5, 2.0, 3.0  # multiples of the budget that `larger_budgets` tries


@dataclass(frozen=True, eq=False)
class Candidates:
    """A row a component. Replacing some on one asset costs the sum of `own` and the greatest `stop`."""

    asset: Ints  # numbered from 0
    saving: Floats  # before those costs
    own: Floats
    stop: Floats
    is_whole: Bools  # it renews the asset's other components too, so it is never chosen with one

    def __getitem__(self, rows: Bools) -> "Candidates":
        return Candidates(self.asset[rows], self.saving[rows], self.own[rows], self.stop[rows], self.is_whole[rows])

    def priced(self, chosen: Bools) -> tuple[Floats, Floats]:
        """By asset, the cost of this choice, and its benefit: the saving less that cost."""
        stops = np.zeros(self.asset.max(initial=-1) + 1)
        np.maximum.at(stops, self.asset, self.stop * chosen)
        cost = stops + np.bincount(self.asset, self.own * chosen, len(stops))
        return np.asarray(cost), np.asarray(np.bincount(self.asset, self.saving * chosen, len(stops)) - cost)


class Purchase(NamedTuple):
    chosen: Bools
    cost: float
    benefit: float
    shortfall: float = 0.0  # the most by which another choice could be better; 0 unless the solver ran out of time


def best_packages(candidates: Candidates) -> Bools:
    """For each asset, the non-empty set of components with the greatest benefit, even if that is negative.

    The dearest stop in a set is some component's, and with that paid, any other is worth adding if it pays for itself.
    """
    chosen, net = np.zeros(len(candidates.asset), dtype=bool), candidates.saving - candidates.own
    order = np.argsort(candidates.asset, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(candidates.asset[order])) + 1) if len(order) else []:
        stop, is_part = candidates.stop[rows], ~candidates.is_whole[rows]
        sets = np.eye(len(rows), dtype=bool) | (is_part[:, None] & is_part & (net[rows] > 0) & (stop <= stop[:, None]))
        chosen[rows] = sets[np.argmax(sets @ net[rows] - stop)]
    return chosen


def all_that_pays(candidates: Candidates) -> Purchase:
    packages = best_packages(candidates)
    return _purchase(candidates, packages & (candidates.priced(packages)[1] > 0)[candidates.asset])


def choose(candidates: Candidates, budget: float, unlimited: Purchase) -> Purchase:
    """The greatest benefit that the budget buys. `unlimited` is `all_that_pays`."""
    allowed = budget * (1 + 1e-12)  # 0.1 + 0.2 is within 0.3
    if unlimited.cost <= allowed:
        return unlimited
    chosen = np.zeros(len(candidates.asset), dtype=bool)
    may = (candidates.saving > candidates.own) & (candidates.own + candidates.stop <= allowed)
    shortfall, margin = 0.0, 0.0
    while may.any():
        chosen[may], shortfall = _solve(candidates[may], budget * (1 - margin), unlimited.benefit)
        if _purchase(candidates, chosen).cost <= allowed:
            break
        margin = 2 * margin + 1e-6  # the solver's integrality tolerance let it overspend
    return _purchase(candidates, chosen)._replace(shortfall=shortfall)


def larger_budgets(
    candidates: Candidates, budget: float, made: Purchase, unlimited: Purchase, progress: Progress = ignore_progress
) -> list[Purchase]:
    """What larger budgets would buy: enough for one more asset, multiples of the budget, and all that pays."""
    lacking = candidates.priced(unlimited.chosen | made.chosen)[0] - candidates.priced(made.chosen)[0]
    one_more = made.cost + lacking[lacking > 0].min(initial=np.inf)
    tried = {one_more, unlimited.cost, *(budget * factor for factor in _LARGER), unlimited.cost / 2}
    budgets = sorted(amount for amount in tried if budget < amount <= unlimited.cost)
    found = [made]
    for number, larger in enumerate(budgets):
        progress(number / len(budgets))
        if (choice := choose(candidates, larger, unlimited)).benefit > found[-1].benefit * (1 + 1e-9):
            found.append(choice)
    return found[1:]


def _purchase(candidates: Candidates, chosen: Bools) -> Purchase:
    cost, benefit = candidates.priced(chosen)
    return Purchase(chosen, float(cost.sum()), float(benefit.sum()))


def _solve(candidates: Candidates, budget: float, most: float) -> tuple[Bools, float]:
    """Maximise Σ(saving − own)·x − Σy subject to Σown·x + Σy ≤ budget, where x is 0 or 1 for each component.

    y is an asset's stop, at least stop·x for each of its components. One that is alone has it added to `own` instead.
    """
    count, asset = len(candidates.asset), candidates.asset
    shares = np.bincount(asset)[asset] > 1
    sharing = np.flatnonzero(shares)
    assets, place = np.unique(asset[sharing], return_inverse=True)
    cost = np.append(candidates.own + candidates.stop * ~shares, np.full(len(assets), budget / _SCALE))
    benefit = np.pad(candidates.saving, (0, len(assets))) - cost

    def pairs(first: Ints, weight: Floats | float, second: Ints, sign: float, upper: float) -> LinearConstraint:
        """weight · first + sign · second ≤ upper, for each pair of variables."""
        rows, values = np.arange(len(first)), np.append(weight * np.ones(len(first)), np.full(len(first), sign))
        matrix = sparse.coo_array((values, (np.tile(rows, 2), np.append(first, second))), (len(first), len(cost)))
        return LinearConstraint(matrix, ub=upper)

    whole = np.full(asset.max() + 1, -1)
    whole[asset[candidates.is_whole]] = np.flatnonzero(candidates.is_whole)
    covered = np.flatnonzero(~candidates.is_whole & (whole[asset] >= 0))
    found = milp(
        -benefit * _SCALE / most,
        constraints=[
            LinearConstraint(cost[None] * _SCALE / budget, ub=_SCALE),
            pairs(sharing, candidates.stop[sharing] * _SCALE / budget, count + place, -1.0, 0.0),
            pairs(covered, 1.0, whole[asset[covered]], 1.0, 1.0),
        ],
        integrality=np.arange(len(cost)) < count,
        bounds=Bounds(0.0, np.where(np.arange(len(cost)) < count, 1.0, _SCALE)),
        # Presolving one long row costs more than it saves.
        options={"mip_rel_gap": 0.0, "time_limit": _SECONDS, "presolve": False},
    )
    if found.x is None:
        return np.zeros(count, dtype=bool), most
    return found.x[:count] > 0.5, 0.0 if found.success else min((found.fun - found.mip_dual_bound) / _SCALE, 1.0) * most
