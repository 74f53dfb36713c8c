"""Estimates when a rule will recommend a replacement, where that is beyond the next inspection."""

import math

import numpy as np

from engine.arrays import Floats
from engine.options import LongRun
from engine.prediction.remaining_life import LifeDistribution, cumulative_hazard

# Where a larger share of lives fail first, no recommendation to replace is expected.
_MOSTLY_FAILING = 0.9
_INSPECTIONS = np.unique(np.geomspace(1, 10_000, 400).round()) - 1  # each of the next fifty, and then some


def wait_by_life_left(life: LifeDistribution, rule: LongRun, left_alone: LongRun, age: Floats | None) -> Floats:
    """The wait until replacement, taken as linear in the mean remaining life m.

    Run to failure, lives last M on average. Under the rule they last W and a share Q of them fail, so a planned
    replacement gives up L = (M − W) / (1 − Q). If failures come at two thirds of the planned age, that age is
    τ = W / (1 − Q/3). The wait is τ·(m − L) / (M − L).

    With `age`, the life given up is proportional to the life's length, as when each component wears at its own rate.
    The wait is then (τ·m − L·age) / M.
    """
    failing, working, mean_life = rule.failure_probability, rule.mean_cycle, left_alone.mean_cycle
    left = life.summarise(np.array([0.5]))[0]
    if failing > _MOSTLY_FAILING:
        return np.full(len(left), np.inf)
    given_up, when_new = max(mean_life - working, 0.0) / (1 - failing), working / (1 - failing / 3)
    if age is None and given_up < mean_life:
        return np.asarray(when_new * (left - given_up) / (mean_life - given_up))
    return np.asarray((when_new * left - given_up * (0.0 if age is None else age)) / mean_life)


def wait_until_unreliable(life: LifeDistribution, window: Floats, interval: float, chance: float) -> Floats:
    """The wait until the first inspection with this conditional probability of failing before the one after."""
    ahead = window[:, None] + interval * _INSPECTIONS
    reached, then = np.split(cumulative_hazard(life, np.hstack([ahead, ahead + interval])), 2, axis=1)
    is_due = (then - reached >= -math.log1p(-chance)) & (reached < -math.log1p(-_MOSTLY_FAILING))
    return np.asarray(np.where(is_due, ahead, np.inf).min(axis=1))
