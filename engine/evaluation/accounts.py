"""What a replay cost, and how good its remaining lives were.

A life is *decided* if the rule replaced it, or it failed first. It is *undecided* if its records end before either:
the plant removed it early, or it is still running. Over all running time, such a removal is charged as it was made.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.evaluation.replay import Predictions, Replay
from engine.numerics.product_limit import product_limit
from engine.options import Options
from engine.rules.pricing.endings import is_in_time


@dataclass(frozen=True)
class Account:
    failures: int
    planned: int
    undecided: int
    running_time: float
    cost_rate: float | None  # over all running time
    cost_rate_decided: float | None  # over the decided lives alone
    availability: float | None


@dataclass(frozen=True)
class Accuracy:
    predictions: int
    of_failed: int  # predictions in lives that went on to fail; only these have a known error
    level: float
    rmse: float | None
    mean_error: float | None  # above 0 where the remaining life was overestimated
    mean_width: float | None
    coverage_of_failed: float | None
    coverage: float | None  # including censored lives, by Kaplan-Meier


@dataclass(frozen=True)
class Backtest:
    lives: int
    policy: Account
    actual: Account
    age: Account
    run_to_failure: Account
    remaining_life: Accuracy


def account(replay: Replay, options: Options) -> Backtest:
    return Backtest(
        lives=int(replay.weight.sum()),
        policy=account_of(replay, replay.stop, options),
        actual=account_of(replay, actual_stops(replay), options),
        age=account_of(replay, replay.stop_by_age, options),
        run_to_failure=account_of(replay, np.full(len(replay.end), np.inf), options),
        remaining_life=accuracy_of(replay.predictions, options.rul_level),
    )


def actual_stops(replay: Replay) -> Floats:
    return np.where(replay.failed | replay.running, np.inf, replay.end)


def endings_of(replay: Replay, stop: Floats) -> tuple[Bools, Bools, Floats]:
    """With replacement at the ages `stop`: which lives are replaced, which fail first, and each one's time worked."""
    planned = is_in_time(stop, replay.end, replay.failed, replay.sound_until)
    return planned, replay.failed & ~planned, np.where(planned, stop, replay.end) - replay.entry


def account_of(replay: Replay, stop: Floats, options: Options) -> Account:
    planned, failed, worked = endings_of(replay, stop)
    weight, decided = replay.weight, planned | failed
    replacements, failures, removals = (
        int(weight[ended].sum()) for ended in (planned, failed, ~decided & ~replay.running)
    )
    down = replacements * options.preventive_downtime + failures * options.failure_downtime

    def cost_over(time: float, removed: int) -> float | None:
        """None where nothing ended, since a cost of 0 would only say that the records are too short."""
        if (costs := options.costs) is None or not time or not replacements + failures + removed:
            return None
        early = weight[failed & (replay.end < options.minimum_age)].sum()
        spent = (replacements + removed) * costs.preventive + failures * costs.failure + early * costs.early
        return float(spent / (time + down + removed * options.preventive_downtime))

    total = float(weight @ worked)
    availability = float(total / (total + down + removals * options.preventive_downtime)) if total else None
    costs = cost_over(total, removals), cost_over(float(weight @ (worked * decided)), 0)
    return Account(failures, replacements, int(weight[~decided].sum()), total, *costs, availability)


def accuracy_of(made: Predictions, level: float) -> Accuracy:
    if not made.failed.any():
        return Accuracy(len(made.left), 0, level, None, None, None, None, None)
    errors = made.mean - made.left

    def mean(values: Floats | Bools) -> float:
        return float(np.average(values[made.failed], weights=made.weight[made.failed]))

    return Accuracy(
        predictions=len(made.left),
        of_failed=int(made.failed.sum()),
        level=level,
        rmse=float(np.sqrt(mean(errors**2))),
        mean_error=mean(errors),
        mean_width=mean(made.upper - made.lower),
        coverage_of_failed=mean((made.lower <= made.left) & (made.left <= made.upper)),
        coverage=coverage_of(made, level),
    )


def coverage_of(made: Predictions, level: float) -> float | None:
    """The intervals' coverage, from the predicted probability of failure by each life's true end.

    Under a true model that probability is uniform. A suspension censors it, so Kaplan-Meier is used.
    """
    chances, surviving = surviving_by_chance(made)
    low, high = np.searchsorted(chances, np.array([1 - level, 1 + level]) / 2)
    # Where no life was followed as far as its upper bound, the records cannot tell.
    return float(surviving[low] - surviving[high]) if high < len(chances) or surviving[-1] == 0 else None


def surviving_by_chance(made: Predictions) -> tuple[Floats, Floats]:
    """The predicted probabilities in rising order, and their Kaplan-Meier survival function, starting from 1."""
    order = np.lexsort((~made.failed, made.chance))
    at_risk = np.cumsum(made.weight[order][::-1])[::-1]
    return made.chance[order], product_limit((made.weight * made.failed)[order], at_risk)
