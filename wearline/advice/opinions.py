"""What a policy makes of each life in service, taking its records at their word."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Bools, Floats
from engine.histories import latest_readings
from engine.model import Model
from engine.policy import Advice, advise, reliability_curve
from wearline.advice.schemas import ReliabilityOut
from wearline.policies.stored import load_policy
from wearline.records.histories import as_columns
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

LEVEL = 0.9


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


def opinions_of(
    session: Session, fleet: Fleet, policy_id: int, lives: Sequence[tuple[Timeline, Life]]
) -> list[Opinion]:
    policy = load_policy(session, policy_id)
    model = policy.model
    is_reading = np.array([not covariate.attribute for covariate in model.covariates], dtype=bool)
    names = [covariate.name for covariate in model.covariates if not covariate.attribute]
    histories = as_columns(fleet, lives, names)
    values, read_at = latest_readings(histories, model.covariates)

    # What is missing is taken at its kindest: if the answer is to replace even so, it stands.
    missing = np.isnan(values)
    kindest = np.array(
        [covariate.values[np.argmin(covariate.gamma * covariate.values)] for covariate in model.covariates]
    )
    values = np.where(missing, kindest, values)
    seen_age = np.fmax.reduce(read_at[:, is_reading], axis=1, initial=0.0) if names else histories.end
    usage = histories.origin + histories.end
    advice = advise(policy, histories.end, values, seen_age, LEVEL, usage)

    flags = {
        "missing_readings": missing[:, is_reading].any(axis=1),
        "missing_attribute": missing[:, ~is_reading].any(axis=1),
        "run_in": advice.flags["run_in"],
        "inspection_overdue": advice.flags["inspection_overdue"],
        **_beyond_data(session, policy_id, advice, histories.end, values),
    }
    conditions = zip(histories.end.tolist(), seen_age.tolist(), values.tolist(), usage.tolist(), strict=True)
    return [
        Opinion(
            replace=bool(advice.replace[row]),
            rule=policy.options.rule,
            inspection_interval=policy.options.inspection_interval,
            measurements=names,
            driver=driver,
            figures=figures,
            condition=dict(zip(("age", "seen_age", "covariates", "meter"), condition, strict=True)),
            flags=[flag for flag, raised in flags.items() if raised[row]],
        )
        for row, (driver, figures, condition) in enumerate(
            zip(_drivers(model, values, kindest), _figures(advice), conditions, strict=True)
        )
    ]


def reliability_of(session: Session, policy_id: int, condition: dict[str, Any]) -> ReliabilityOut:
    policy = load_policy(session, policy_id)
    ahead, reliability = reliability_curve(policy, condition["age"], condition["covariates"], condition["seen_age"])
    return ReliabilityOut(ahead=ahead.tolist(), reliability=reliability.tolist())


def _beyond_data(session: Session, policy_id: int, advice: Advice, age: Floats, values: Floats) -> dict[str, Bools]:
    return {"age_beyond_data": advice.flags["beyond_tables"], "readings_beyond_data": advice.flags["beyond_bands"]}


def _drivers(model: Model, values: Floats, kindest: Floats) -> list[str | None]:
    if not model.covariates:
        return [None] * len(values)
    added = (values - kindest) * model.gamma
    # A reading that raises the risk by less than a quarter is not worth blaming.
    return [
        model.covariates[column].name if most > np.log(1.25) else None
        for column, most in zip(added.argmax(axis=1).tolist(), added.max(axis=1).tolist(), strict=True)
    ]


def _figures(advice: Advice) -> list[dict[str, Any]]:
    own = ("replace_in", "composite", "warning_level", "hazard", "failure_probability")
    of_life = ("mean", "median", "lower", "upper")
    table = np.array([getattr(advice, name) for name in (*own, *(f"rul_{name}" for name in of_life))]).T
    # Twelve digits, so that advice worked out alone or in a batch is the same advice.
    rows = [[float(f"{value:.12g}") if abs(value) < np.inf else None for value in row] for row in table.tolist()]
    return [
        dict(zip(own, row, strict=False), rul=dict(zip(of_life, row[len(own) :], strict=True), level=LEVEL))
        for row in rows
    ]
