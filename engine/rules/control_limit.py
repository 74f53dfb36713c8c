"""The two rules that go by a predicted hazard. Live advice and pricing both ask here.

The control limit replaces after the wait that loses least (`risk_ahead.py`). Where hazards rise, that is when Σ Kₘ·hₘ
reaches the limit. A wait past the next inspection is no plan, since that inspection will tell more.

The remaining-life bound replaces once the chance of failing before the next inspection is too high.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats
from engine.rules.costs import Terms
from engine.rules.risk_ahead import STEPS, RiskAhead

AT_ONCE = 1e-4  # of an inspection interval: a wait too short to plan for


@dataclass(frozen=True, eq=False)
class ControlLimit:
    """Replace once Σ Kₘ·hₘ reaches the `limit`; with no limit, at the `age`."""

    age: float  # the best one to replace at, or infinity
    limit: float | None = None  # infinite for never
    looks_far: bool = True  # beyond the next inspection. A tuned limit does not, as it is no cost rate of later life
    penalties: Floats | None = None  # the Kₘ; left out, those at a cost rate equal to the limit

    def waits(self, terms: Terms, risk: RiskAhead, run_in: Floats) -> Floats:
        """Until the rule replaces; infinite if that is not before the next inspection."""
        wait = np.full(len(run_in), np.inf)
        if self.limit is None or self.limit == math.inf:
            return wait
        penalties = terms.losses.penalty(self.limit) if self.penalties is None else self.penalties
        # Most states stay far below the limit, and need no search.
        rows = np.flatnonzero(np.maximum(penalties, 0.0) @ risk.highest >= self.limit / 2)
        risk, run_in = risk.only(rows, slice(None if self.looks_far else STEPS + 1)), run_in[rows]
        if terms.at_inspections:
            is_losing = np.fmin.reduce(risk.losses(penalties, self.limit)[:, STEPS:], axis=1) > 0
            wait[rows[is_losing & (run_in == 0)]] = 0.0
            return wait
        window = risk.ahead[:, STEPS]
        allowed = risk.ahead + window[:, None] / STEPS > run_in[:, None]
        best = np.maximum(risk.best_wait(penalties, self.limit, allowed), run_in)
        wait[rows] = np.where(best < window * (1 - AT_ONCE), np.where(best < AT_ONCE * window, 0.0, best), np.inf)
        return wait


def waits_by_bound(risk: RiskAhead, run_in: Floats, chance: float) -> Floats:
    """0 where it has this `chance` of failing before the next inspection, and otherwise infinite."""
    return np.where((-np.expm1(-risk.hazards[..., STEPS].sum(axis=0)) >= chance) & (run_in == 0), 0.0, np.inf)


def run_in_left(terms: Terms, best_age: float, interval: float, age: Floats, is_inspected: Bools) -> Floats:
    """The wait before which neither rule may replace.

    Until its first inspection a component is as good as the one that would replace it, so the best age decides.
    """
    earliest = np.maximum(terms.run_ins.max(), np.where(is_inspected, 0.0, min(best_age, interval)))
    return np.asarray(np.maximum(earliest * (1 - SAME_AGE) - age, 0.0))
