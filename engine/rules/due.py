"""Beyond the next inspection: when a rule is expected to call for a replacement."""

import math

import numpy as np

from engine.arrays import Floats
from engine.options import LongRun
from engine.prediction.remaining_life import LifeDistribution, cumulative_hazard

# Under a rule that lets a larger share of lives fail, a call is no longer to be expected.
_SELDOM_CALLS = 0.9
_INSPECTIONS = np.unique(np.geomspace(1, 10_000, 400).round()) - 1  # each of the next fifty, and then some


def wait_by_life_left(life: LifeDistribution, rule: LongRun, left_alone: LongRun, age: Floats | None) -> Floats:
    """In proportion to the mean life left m, from a new component's wait down to none.

    Left alone, lives last M. Under the rule they last W and a share Q of them fail, so it gives up
    L = (M − W) / (1 − Q) when it calls. If failures come two thirds of the way, it calls for a new one at
    τ = W / (1 − Q/3). The wait is τ·(m − L) / (M − L).

    With `age`, what is given up grows with the length of the life, as it does where each wears at its own rate. The
    wait is then (τ·m − L·age) / M.
    """
    failing, working, mean_life = rule.failure_probability, rule.mean_cycle, left_alone.mean_cycle
    left = life.summarise(np.array([0.5]))[0]
    if failing > _SELDOM_CALLS:
        return np.full(len(left), np.inf)
    given_up, when_new = max(mean_life - working, 0.0) / (1 - failing), working / (1 - failing / 3)
    if age is None and given_up < mean_life:
        return np.asarray(when_new * (left - given_up) / (mean_life - given_up))
    return np.asarray((when_new * left - given_up * (0.0 if age is None else age)) / mean_life)


def wait_until_unreliable(life: LifeDistribution, window: Floats, interval: float, chance: float) -> Floats:
    """To the first inspection at which, if it still works, it has this chance of failing before the one after."""
    ahead = window[:, None] + interval * _INSPECTIONS
    reached, then = np.split(cumulative_hazard(life, np.hstack([ahead, ahead + interval])), 2, axis=1)
    is_due = (then - reached >= -math.log1p(-chance)) & (reached < -math.log1p(-_SELDOM_CALLS))
    return np.asarray(np.where(is_due, ahead, np.inf).min(axis=1))
