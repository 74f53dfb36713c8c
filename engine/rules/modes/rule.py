"""One rule for all of a component's modes: replace after the wait u that minimises Σ Kₘ·Fₘ(u) − ρ∫₀ᵘR.

R is the chance that no mode has failed, and Fₘ that mode m was the first to. Where hazards rise, that is when
Σ Kₘ·hₘ reaches ρ: the control limit of one mode, with each hazard weighed by the cost of its own failure.

A mode's own rule is set aside, except where the one rule cannot see what it sees: `standing_wait`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.adviser import Adviser
from engine.rules.alarm import AlarmAdviser
from engine.rules.modes.costs import Terms
from engine.rules.waits import AT_ONCE, STEPS, cumulative_hazard

_NEAR = np.linspace(0.0, 1.0, STEPS + 1)
_FAR = np.linspace(0.0, 1.0, 33)[1:]
_REACH = 5  # mean lives


@dataclass(frozen=True)
class JointRule:
    age: float  # the best one to replace at, or infinity
    limit: float | None = None  # ρ; None where age alone decides
    looks_far: bool = True  # beyond the next inspection, which is left out where ρ is no measure of the worth of time


class Outlook(NamedTuple):
    """A row a state, and a column for each time ahead."""

    ahead: Floats
    failing: Floats  # Fₘ, with a first axis for the modes
    worked: Floats  # ∫R

    def losses(self, penalties: Floats, rate: float) -> Floats:
        """Of waiting until each time, against replacing at once."""
        return np.asarray(np.tensordot(penalties, self.failing, 1) - rate * self.worked)


def times_ahead(window: Floats, mean_life: float) -> Floats:
    """From 0, in even steps to the next inspection, which is column STEPS, and then in longer ones."""
    growth = np.maximum(_REACH * mean_life / window, 2.0)[:, None]
    return np.asarray(window[:, None] * np.hstack([np.tile(_NEAR, (len(window), 1)), growth**_FAR]))


def finite_hazard(life: LifeDistribution, ahead: Floats) -> Floats:
    """The cumulative hazard at these times ahead: exactly 0 at 0, and capped so that its differences are numbers."""
    return np.asarray(np.minimum(cumulative_hazard(life, np.maximum(ahead, 1e-100)), 1e6) * (ahead > 0))


def outlook_of(ahead: Floats, cumulative: Floats) -> Outlook:
    """From each mode's cumulative hazard at those times. The hazards are taken as constant within a step."""
    of_modes = np.maximum(np.diff(cumulative, axis=-1), 1e-100)
    rises = of_modes.sum(axis=0)
    surviving = np.exp(-_running_sum(rises)[..., :-1]) * -np.expm1(-rises) / rises  # the mean of R in each step
    return Outlook(ahead, _running_sum(surviving * of_modes), _running_sum(surviving * np.diff(ahead)))


def run_in_of(rule: JointRule, run_ins: Floats, interval: float, age: Floats, is_inspected: Bools) -> Floats:
    """The wait before which the one rule may not replace. Until a first inspection that is the best age, since a
    hazard that starts high would otherwise have every new component replaced."""
    earliest = np.maximum(run_ins.max(), np.where(is_inspected, 0.0, min(rule.age, interval)))
    return np.asarray(np.maximum(earliest * (1 - 1e-9) - age, 0.0))


def standing_wait(mode: Adviser, wait: Floats, is_inspected: Bools) -> Floats:
    """The `wait` of a mode's own rule where it stands beside the one rule, and infinite elsewhere.

    An alarm always stands, since its reading need not be in the mode's hazard. So does any rule that watches condition
    until the first inspection, for the sake of a reading at the install.
    """
    if isinstance(mode, AlarmAdviser):
        return wait
    return np.where(~is_inspected & mode.options.watches_condition, wait, np.inf)


def waits(rule: JointRule, terms: Terms, outlook: Outlook, run_in: Floats) -> Floats:
    """Until the rule replaces; infinite if that is not before the next inspection, which will tell more."""
    if rule.limit is None or rule.limit == math.inf:
        return np.full(len(run_in), np.inf)
    columns = slice(None) if rule.looks_far else slice(STEPS + 1)
    losses = outlook.losses(terms.losses.penalties(rule.limit), rule.limit)[:, columns]
    # A time too far ahead to have a figure must not pass for the best one.
    losses[:, STEPS + 1 :] = np.nan_to_num(losses[:, STEPS + 1 :], nan=np.inf)
    if terms.at_inspections:
        return np.where((losses[:, STEPS:].min(axis=1) > 0) & (run_in == 0), 0.0, np.inf)
    ahead = np.broadcast_to(outlook.ahead, outlook.worked.shape)[:, columns]
    window, rows = ahead[:, STEPS], np.arange(len(losses))
    allowed = ahead + window[:, None] / STEPS > run_in[:, None]
    best = np.where(allowed, losses, np.inf).argmin(axis=1)
    # The least loss lies at the foot of the parabola through the best time and its neighbours.
    node = np.clip(best, 1, STEPS - 1)
    before, at, after = (losses[rows, node + side] for side in (-1, 0, 1))
    bend = before - 2 * at + after
    foot = np.where(bend > 0, node + (before - after) / (2 * np.where(bend > 0, bend, 1.0)), best)
    wait = np.maximum(np.clip(foot, best - 0.5, best + 0.5) * window / STEPS, run_in)
    is_planned = (wait < window * (1 - AT_ONCE)) & ~np.isnan(losses[:, STEPS])
    return np.where(is_planned, np.where(wait < AT_ONCE * window, 0.0, wait), np.inf)


def worth_of_life_left(outlook: Outlook, penalties: Floats, rate: float) -> Floats:
    """What is given up by replacing now and not after the best wait: ρ∫R − Σ Kₘ·Fₘ at its greatest."""
    return np.asarray(0.0 - outlook.losses(penalties, rate).min(axis=1))


def _running_sum(steps: Floats) -> Floats:
    total = np.zeros((*steps.shape[:-1], steps.shape[-1] + 1))
    np.cumsum(steps, axis=-1, out=total[..., 1:])
    return total
