"""What a replay cost when each mode's failure has its own price, and the sum over an asset's components."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.evaluation.accounts import Account, Backtest, account_of, accuracy_of, actual_stops, endings_of
from engine.evaluation.replay import Replay, concatenated
from engine.options import Options
from engine.rules.costs import Terms


def blended(terms: Terms, mode: Ints, age: Floats, weight: Floats) -> Options:
    """Options whose failure cost and downtime are the means over these failures, which keeps their totals."""
    if not len(mode):
        return terms.dearest
    options = replace(terms.dearest, failure_downtime=float(np.average(terms.downtimes.failure[mode], weights=weight)))
    options = replace(options, failure_downtime_cost=0.0, early_failure_cost=None)
    if terms.costs is None:
        return replace(options, preventive_cost=None, failure_cost=None, objective="availability")
    return replace(options, failure_cost=float(np.average(terms.cost_of(mode, age), weights=weight)))


def account_by_mode(replay: Replay, mode: Ints, terms: Terms, level: float) -> tuple[Backtest, Floats]:
    """`mode` is each failed life's mode. Also returns how many failures of each mode the policy did not prevent."""

    def account(stop: Floats) -> Account:
        failed = endings_of(replay, stop)[1]
        return account_of(replay, stop, blended(terms, mode[failed], replay.end[failed], replay.weight[failed]))

    stops = replay.stop, actual_stops(replay), replay.stop_by_age, np.full(len(mode), np.inf)
    policy, actual, age, run_to_failure = map(account, stops)
    left = endings_of(replay, replay.stop)[1]
    return (
        Backtest(int(replay.weight.sum()), policy, actual, age, run_to_failure, accuracy_of(replay.predictions, level)),
        np.bincount(mode[left], replay.weight[left], len(terms.run_ins)).astype(float),
    )


def of_the_asset(backtests: Sequence[Backtest], replays: Sequence[Replay]) -> Backtest:
    """The backtest of components that run side by side: counts and cost rates add, and availabilities multiply."""

    def added(name: str) -> Account:
        accounts: list[Account] = [getattr(backtest, name) for backtest in backtests]

        def total(field: str) -> float | None:
            values = [getattr(account, field) for account in accounts]
            return None if None in values else math.prod(values) if field == "availability" else sum(values)

        return Account(
            failures=sum(account.failures for account in accounts),
            planned=sum(account.planned for account in accounts),
            undecided=sum(account.undecided for account in accounts),
            running_time=max(account.running_time for account in accounts),
            cost_rate=total("cost_rate"),
            cost_rate_decided=total("cost_rate_decided"),
            availability=total("availability"),
        )

    accuracy = accuracy_of(concatenated([replay.predictions for replay in replays]), backtests[0].remaining_life.level)
    lives = sum(backtest.lives for backtest in backtests)
    return Backtest(lives, added("policy"), added("actual"), added("age"), added("run_to_failure"), accuracy)
