"""What a replay cost, and how good its remaining lives were.

A life is *decided* if the rule replaced it, or it failed first. It is *undecided* if its records end before either:
the plant removed it early, or it is still running. Over all running time, such a removal is charged as it was made.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.backtest.replay import Predictions, Replay
from engine.options import Options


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
    of_failed: int  # made in lives that went on to fail, which alone show the error
    level: float
    rmse: float | None
    mean_error: float | None  # above 0 where it promised too much
    mean_width: float | None
    coverage_of_failed: float | None
    coverage: float | None  # with the lives that were cut short, by Kaplan and Meier


@dataclass(frozen=True)
class Backtest:
    lives: int
    policy: Account
    actual: Account
    age: Account
    run_to_failure: Account
    remaining_life: Accuracy


def account(replay: Replay, options: Options) -> Backtest:
    never = np.full(len(replay.end), np.inf)
    return Backtest(
        lives=len(replay.end),
        policy=_account(replay, replay.stop, options),
        actual=_account(replay, np.where(replay.failed | replay.running, np.inf, replay.end), options),
        age=_account(replay, replay.stop_by_age, options),
        run_to_failure=_account(replay, never, options),
        remaining_life=_accuracy(replay.predictions, options.rul_level),
    )


def _account(replay: Replay, stop: Floats, options: Options) -> Account:
    # A failure of unknown age is prevented only by a replacement while the component was still known to be sound.
    planned = (stop <= replay.sound_until) & ~(replay.failed & (stop >= replay.end))
    failed = replay.failed & ~planned
    worked = np.where(planned, stop, replay.end) - replay.entry
    down = planned.sum() * options.preventive_downtime + failed.sum() * options.failure_downtime

    def cost_over(lives: Bools, removals: int) -> float | None:
        if (costs := options.costs) is None or not worked[lives].sum():
            return None
        early = (failed & (replay.end < options.minimum_age)).sum()
        spent = (planned.sum() + removals) * costs.preventive + failed.sum() * costs.failure + early * costs.early
        return float(spent / (worked[lives].sum() + down + removals * options.preventive_downtime))

    decided, total = planned | failed, float(worked.sum())
    counts = int(failed.sum()), int(planned.sum()), int((~decided).sum())
    removals = int((~decided & ~replay.running).sum())
    availability = float(total / (total + down + removals * options.preventive_downtime)) if total else None
    return Account(*counts, total, cost_over(np.ones_like(decided), removals), cost_over(decided, 0), availability)


def _accuracy(made: Predictions, level: float) -> Accuracy:
    if not made.failed.any():
        return Accuracy(len(made.left), 0, level, None, None, None, None, None)
    errors = (made.mean - made.left)[made.failed]
    return Accuracy(
        predictions=len(made.left),
        of_failed=len(errors),
        level=level,
        rmse=float(np.sqrt(np.mean(errors**2))),
        mean_error=float(errors.mean()),
        mean_width=float(np.mean((made.upper - made.lower)[made.failed])),
        coverage_of_failed=float(((made.lower <= made.left) & (made.left <= made.upper))[made.failed].mean()),
        coverage=coverage_of(made, level),
    )


def coverage_of(made: Predictions, level: float) -> float | None:
    """If the model is right, the chance it gave of failing by the true age is uniform. A life cut short censors it."""
    order = np.lexsort((~made.failed, made.chance))
    surviving = np.append(1.0, np.cumprod(1 - made.failed[order] / np.arange(len(order), 0, -1)))
    low, high = np.searchsorted(made.chance[order], np.array([1 - level, 1 + level]) / 2)
    # Where no life was followed as far as its upper bound, the records cannot tell.
    return float(surviving[low] - surviving[high]) if high < len(order) or surviving[-1] == 0 else None
