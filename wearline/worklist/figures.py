"""What the planner needs beside the advice: a due date, a rate of use, a risk and the cost of waiting."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Floats
from engine.prediction.remaining_life import cumulative_hazard
from engine.rules.by_age import wait_by_age
from engine.rules.policy import Policy
from wearline.policies.answers import Answers, Batch, evaluate
from wearline.policies.stored import deciding_policy, parts_of
from wearline.records.lives import Timeline
from wearline.records.tables import Fleet
from wearline.worklist.use import Use, use_of, use_without_stops

Recommendations = Mapping[int, Mapping[str, Any]]  # rows of that table, by asset id

WAITING_DAYS = 7  # that `cost_of_waiting` is for
_CERTAIN = 50.0  # a cumulative hazard that stands for certain failure


class Figures(NamedTuple):
    due_date: date | None
    use_per_day: float | None
    risk: float | None
    cost_of_waiting: float | None


class _PartFigures(NamedTuple):
    """Of one part or failure mode. NaN where it is not known."""

    expected_wait: float
    risk: float
    cost_of_waiting: float


def figures_for(
    session: Session, fleet: Fleet, timelines: Sequence[Timeline], current: Recommendations, answers: Answers
) -> dict[int, Figures]:
    """By asset id. `answers` has what the policy said of each asset whose advice has figures."""
    uses = {timeline.asset.id: use_of(fleet, timeline) for timeline in timelines}
    by_part, found = _figures_by_part(fleet, uses, answers), {}
    for timeline in timelines:
        asset_id = timeline.asset.id
        use, stored, parts = uses[asset_id], current.get(asset_id), by_part[asset_id]
        # The modes under one rule share its figures, which count once.
        rules = [part for key, part in parts.items() if answers[asset_id][key].mode == 0]
        risk = sum(rule.risk for rule in rules) if rules else math.nan
        cost = sum(rule.cost_of_waiting for rule in rules) if rules else math.nan
        if stored and "past_limit" in stored["advice"]["flags"]:  # it has failed: there is no chance left to price
            risk, cost = _CERTAIN, math.nan
        due = _due_date(session, timeline, use, stored, parts) if stored else None
        found[asset_id] = Figures(due, use.per_day if use else None, _finite(risk), _finite(cost))
    return found


def _figures_by_part(fleet: Fleet, uses: dict[int, Use | None], answers: Answers) -> dict[int, dict[int, _PartFigures]]:
    found: dict[int, dict[int, _PartFigures]] = defaultdict(dict)
    if keys := [(asset_id, part) for asset_id in uses for part in answers.get(asset_id, ())]:
        at_most = use_without_stops(fleet) or math.nan
        per_day = np.array([use.per_day if (use := uses[asset_id]) else at_most for asset_id, _ in keys])
        table = evaluate([answers[asset_id][part] for asset_id, part in keys], WAITING_DAYS * per_day, _batch_figures)
        for (asset_id, part), row in zip(keys, table.tolist(), strict=True):
            found[asset_id][part] = _PartFigures(*row)
    return found


def _batch_figures(batch: Batch, waiting: Floats) -> Floats:
    """The columns of `_PartFigures`. `waiting` is the working age that each row would gain in `WAITING_DAYS`."""
    policy = batch.policy
    risk = cumulative_hazard(batch.life, np.full((len(waiting), 1), policy.inspection_interval))[:, 0]
    net = policy.rule.cost_of_waiting(batch.life, np.fmax(waiting, 1e-30))
    cost = np.where(np.isnan(waiting), np.nan, np.maximum(net, 0.0).round(2))
    return np.column_stack([policy.expected_wait(batch.states, batch.plan), np.minimum(risk, _CERTAIN), cost])


def _due_date(
    session: Session, timeline: Timeline, use: Use | None, stored: Mapping[str, Any], by_part: dict[int, _PartFigures]
) -> date | None:
    advice = stored["advice"]
    if advice["decision"] == "replace":
        # The day of the record that made it due, or on which its planned time ran out.
        given: datetime = stored["created_at"]
        became_due = advice.get("due_at" if "overdue" in advice["flags"] else "heard_at")
        return (min(given, datetime.fromisoformat(became_due)) if became_due else given).date()
    if use is None or not timeline.lives:
        return None
    if advice["decision"] == "no_advice":
        # A lack of records does not move the date of a rule by age. Lapsed advice has lost the ages of joined parts.
        has_lapsed = "overdue" in advice["flags"] and advice.get("age") is not None
        if not has_lapsed or [part.policy for part in parts_of(session, stored["policy_id"])] != [stored["policy_id"]]:
            return None
    usage, waits = timeline.lives[-1].end, []
    parts = advice.get("parts") or [{**advice, "policy": stored["policy_id"]}]
    for part in parts:
        if part.get("replace_in") is not None:
            waits.append(part["replace_in"])
        elif part["policy"] in by_part:
            waits.append(by_part[part["policy"]].expected_wait)
        else:
            own = next(known for known in parts_of(session, stored["policy_id"]) if known.policy == part["policy"])
            waits.append(_wait_without_figures(deciding_policy(session, stored["policy_id"], own), part["age"], usage))
    # One part's unknown wait makes the asset's unknown, unless another's replacement is planned already.
    is_planned = any(part.get("replace_in") is not None for part in parts)
    wait = float(np.nanmin(waits) if is_planned else np.min(waits))
    return use.day_of(usage + max(wait, 0.0)) if math.isfinite(wait) else None


def _wait_without_figures(policy: Policy, age: float, usage: float) -> float:
    """A rule that goes by age alone needs no readings."""
    if policy.options.watches_condition:
        return math.nan
    rule = policy.options.rule
    setting = policy.rule.alternatives[rule].age or math.inf
    return float(wait_by_age(setting, rule == "block", np.array(age), np.array(usage)))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
