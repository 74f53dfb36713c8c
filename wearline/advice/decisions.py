"""What a policy's rule says of lives in service, taking their records as they stand."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from engine.arrays import Floats
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.prediction.remaining_life import life_figures
from engine.rules.policy import Policy
from engine.rules.readings import prepare
from wearline.advice.steps import FigureFields, Reading, RuleDecision
from wearline.policies.answers import ask, evaluate
from wearline.records.histories import as_columns, measurements_among
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

# Readings go stale after this many inspection intervals, unless the fleet says otherwise.
_STALE_INTERVALS = 2
# A covariate that multiplies the risk by less is not named as its driver.
_DRIVING = 1.25


def stale_after(fleet: Fleet, policy: Policy) -> float:
    return fleet.stale_after or _STALE_INTERVALS * policy.inspection_interval


def histories_in_service(
    fleet: Fleet, policy: Policy, lives: Sequence[tuple[Timeline, Life]]
) -> tuple[Histories, Moments]:
    """These lives as columns, after their assets' earlier lives where those bear on them, and each one's present."""
    pasts = [
        # As in a fit, an excluded life is no part of its asset's past.
        [life]
        if policy.predictor.renews
        else [*(earlier for earlier in timeline.lives[:-1] if not earlier.excluded), life]
        for timeline, life in lives
    ]
    rows = [(timeline, life) for (timeline, _), past in zip(lives, pasts, strict=True) for life in past]
    histories = as_columns(fleet, rows, measurements_among(fleet, policy.inputs.sources))
    last = np.cumsum([len(past) for past in pasts]) - 1
    return histories, Moments(last, histories.end[last])


def decisions_on(fleet: Fleet, policy: Policy, lives: Sequence[tuple[Timeline, Life]]) -> list[RuleDecision]:
    """On each life as it now stands. An asset may come more than once, with alternatives to its life as recorded."""
    if policy.predictor.renews or len({timeline.asset.id for timeline, _ in lives}) == len(lives):
        return decisions_at(fleet, policy, *histories_in_service(fleet, policy, lives)) if lives else []
    # In one set of columns, two alternatives for one asset would be taken for its consecutive lives.
    half = len(lives) // 2
    return [*decisions_on(fleet, policy, lives[:half]), *decisions_on(fleet, policy, lives[half:])]


def decisions_at(fleet: Fleet, policy: Policy, histories: Histories, moments: Moments) -> list[RuleDecision]:
    if not len(moments.age):
        return []
    prepared = prepare(policy, histories, moments, stale_after(fleet, policy))
    states, interval = prepared.states, policy.inspection_interval
    answers, window, level = ask(policy, states), policy.rule.window(states), policy.options.rul_level
    wait = prepared.overrule(np.array([answer.wait for answer in answers]))
    table = evaluate(answers, window, lambda batch, ahead: life_figures(batch.life, ahead, level))
    table[prepared.flags["past_limit"]] = 1.0, 0.0, 0.0, 0.0, 0.0  # it has failed, and has no life left
    others = dict.fromkeys(("composite", "warning_level", "hazard"), np.full(len(wait), np.nan))
    others |= policy.indicators(states) | {"replace_in": np.where(wait < window, np.maximum(wait, 0.0), np.nan)}
    figures = zip(life_fields(table, level), _rounded(np.array([*others.values()]).T), strict=True)
    flags = prepared.flags | {
        "run_in": (states.age < policy.rule.minimum_age * (1 - 1e-9)) & (wait > 0),
        "inspection_overdue": states.age - states.seen_age > interval * (1 + 1e-9),
    }
    factors = {name: column.tolist() for name, column in policy.predictor.risk_factors(states).items()}
    readings, read_at, stored = prepared.readings.tolist(), prepared.read_at.tolist(), policy.dump(states)
    implausible = prepared.implausible.tolist()
    return [
        RuleDecision(
            replace=bool(wait[row] <= 0),
            rule=policy.options.rule,
            measurements=prepared.names,
            readings={
                name: Reading(value, age)
                for name, value, age in zip(prepared.names, readings[row], read_at[row], strict=True)
                if value == value
            },
            implausible={
                name: value for name, value in zip(prepared.names, implausible[row], strict=True) if value == value
            },
            past_limit={
                name: float(column[row]) for name, column in prepared.past_limit.items() if column[row] == column[row]
            },
            drivers=sorted(
                (name for name in factors if factors[name][row] > _DRIVING),
                key=lambda name: factors[name][row],
                reverse=True,
            ),
            figures=cast(FigureFields, dict(zip(others, values, strict=True))) | of_life,
            state=stored[row],
            flags=[flag for flag, raised in flags.items() if raised[row]],
            answer=answers[row],
        )
        for row, (of_life, values) in enumerate(figures)
    ]


def life_fields(table: Floats, level: float) -> list[FigureFields]:
    """The fields for each row of the engine's `life_figures`."""
    names = "mean", "median", "lower", "upper"
    return [
        {
            "failure_probability": chance,
            "rul": None if chance is None else dict(zip(names, life, strict=True), level=level),
        }
        for chance, *life in _rounded(table)
    ]


def _rounded(table: Floats) -> list[list[Any]]:
    """To twelve digits, so that advice worked out alone or in a batch is the same advice. None if not finite."""
    return [[float(f"{value:.12g}") if abs(value) < np.inf else None for value in row] for row in table.tolist()]
