"""What a policy makes of each life in service, taking its records at their word."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Floats
from engine.model import Model
from engine.policy import Advice, advise, prognose
from engine.policy.decision import until_inspection
from engine.remaining_life.lookup import FirstFailure, Prognosis
from wearline.advice.covariates import present_covariates
from wearline.advice.schemas import ReliabilityOut
from wearline.kinds.weibull_phm.stored import sources_of
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_policy
from wearline.records.fleets import measurement_names
from wearline.records.histories import as_columns
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

_OF_LIFE = ("mean", "median", "lower", "upper")


@dataclass(frozen=True)
class Opinion:
    replace: bool
    rule: str
    inspection_interval: float
    measurements: Sequence[str]  # those it rests on
    driver: str | None  # the covariate that adds most to the risk, if any does
    figures: dict[str, Any]  # the recommendation's numbers
    condition: dict[str, Any]  # from which the reliability curve is drawn
    flags: list[str]


def weibull_opinions(
    session: Session, fleet: Fleet, part: PartOut, lives: Sequence[tuple[Timeline, Life]]
) -> list[Opinion]:
    policy = load_policy(session, part.policy)
    model = policy.model
    measured = measurement_names(fleet)
    names = [name for name in sources_of(model.covariates) if name in measured]
    histories = as_columns(fleet, lives, names)
    present = present_covariates(model, histories)
    values, seen_age, usage = present.values, present.seen_age, histories.origin + histories.end
    advice = advise(policy, histories.end, values, seen_age, policy.options.rul_level, usage)
    flags = present.flags | advice.flags
    conditions = zip(histories.end.tolist(), seen_age.tolist(), values.tolist(), usage.tolist(), strict=True)
    return [
        Opinion(
            replace=bool(advice.replace[row]),
            rule=policy.options.rule,
            inspection_interval=policy.rule.inspection_interval,
            measurements=names,
            driver=driver,
            figures=figures,
            condition=dict(zip(("age", "seen_age", "covariates", "meter"), condition, strict=True)),
            flags=[flag for flag, raised in flags.items() if raised[row]],
        )
        for row, (driver, figures, condition) in enumerate(
            zip(_drivers(model, values), _figures(advice, policy.options.rul_level), conditions, strict=True)
        )
    ]


def weibull_reliability(session: Session, condition: dict[str, Any]) -> ReliabilityOut:
    ahead, reliability = _prognosis(session, [condition]).curve()
    return ReliabilityOut(ahead=ahead.tolist(), reliability=reliability.tolist())


def first_failure_of(session: Session, conditions: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The figures of assets that all have the same parts: at the widest level, and to the soonest inspection."""
    policies = {policy_id: load_policy(session, int(policy_id)) for policy_id in conditions[0]}
    level = max(policy.options.rul_level for policy in policies.values())
    windows = [
        until_inspection(policy.rule, *np.array([(each[name]["age"], each[name]["seen_age"]) for each in conditions]).T)
        for name, policy in policies.items()
    ]
    prognosis = _prognosis(session, conditions)
    chances = prognosis.failure_probability(np.min(windows, axis=0)[:, None])
    table = np.column_stack([chances, *prognosis.summarise(np.array([1, 1 - level, 1 + level]) / 2)])
    return [
        {"failure_probability": chance, "rul": dict(zip(_OF_LIFE, life, strict=True), level=level)}
        for chance, *life in rounded(table)
    ]


def _prognosis(session: Session, conditions: Sequence[dict[str, Any]]) -> Prognosis:
    parts = []
    for policy_id in conditions[0]:
        columns = ([each[policy_id][field] for each in conditions] for field in ("age", "covariates", "seen_age"))
        parts.append(prognose(load_policy(session, int(policy_id)), *columns))
    return FirstFailure(parts)


def _drivers(model: Model, values: Floats) -> list[str | None]:
    if not model.covariates:
        return [None] * len(values)
    added = (values - model.lowest_risk_values) * model.gamma
    # A reading that raises the risk by less than a quarter is not worth blaming.
    return [
        model.covariates[column].name if most > np.log(1.25) else None
        for column, most in zip(added.argmax(axis=1).tolist(), added.max(axis=1).tolist(), strict=True)
    ]


def _figures(advice: Advice, level: float) -> list[dict[str, Any]]:
    own = ("replace_in", "composite", "warning_level", "hazard", "failure_probability")
    table = np.array([getattr(advice, name) for name in (*own, *(f"rul_{name}" for name in _OF_LIFE))]).T
    return [
        dict(zip(own, row, strict=False), rul=dict(zip(_OF_LIFE, row[len(own) :], strict=True), level=level))
        for row in rounded(table)
    ]


def rounded(table: Floats) -> list[list[float | None]]:
    """Twelve digits, so that advice worked out alone or in a batch is the same advice."""
    return [[float(f"{value:.12g}") if abs(value) < np.inf else None for value in row] for row in table.tolist()]
