"""What the planner needs beside the advice. It comes from the advice as stored, so an earlier version's will do."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Floats
from engine.prediction.predictor import BATCH, States
from engine.prediction.remaining_life import cumulative_hazard
from engine.rules.by_age import wait_by_age
from engine.rules.policy import Policy
from wearline.db.sql import in_chunks
from wearline.policies.stored import by_rule, deciding_policy, parts_of, states_of
from wearline.records.lives import Timeline
from wearline.records.tables import Fleet
from wearline.worklist.use import Use, use_of, use_without_stops

Recommendations = Mapping[int, Mapping[str, Any]]  # rows of that table, by asset id

WAITING_DAYS = 7
_CERTAIN = 50.0  # a cumulative hazard


class Figures(NamedTuple):
    due_date: date | None
    use_per_day: float | None
    risk: float | None
    cost_of_waiting: float | None


class _Prospect(NamedTuple):
    """Of one part or failure mode. NaN where it is not known."""

    wait: float
    risk: float
    cost: float


def figures_for(
    session: Session, fleet: Fleet, timelines: Sequence[Timeline], current: Recommendations
) -> dict[int, Figures]:
    uses = {timeline.asset.id: use_of(fleet, timeline) for timeline in timelines}
    prospects = _prospects(session, fleet, uses, current)
    found = {}
    for timeline in timelines:
        use, stored = uses[timeline.asset.id], current.get(timeline.asset.id)
        own = prospects.get(timeline.asset.id, {})
        risk = sum(each.risk for each in own.values()) if own else math.nan
        cost = sum(each.cost for each in own.values()) if own else math.nan
        if stored and "past_limit" in stored["advice"]["flags"]:  # it has failed: there is no chance left to price
            risk, cost = _CERTAIN, math.nan
        due = _due_date(session, timeline, use, stored, own) if stored else None
        found[timeline.asset.id] = Figures(due, use.per_day if use else None, _finite(risk), _finite(cost))
    return found


def _prospects(
    session: Session, fleet: Fleet, uses: dict[int, Use | None], current: Recommendations
) -> dict[int, dict[int, _Prospect]]:
    """By asset and then by policy, for advice that has figures."""
    of_policies: dict[int, list[int]] = defaultdict(list)
    for asset_id in uses.keys() & current.keys():
        if current[asset_id]["condition"]:
            of_policies[current[asset_id]["policy_id"]].append(asset_id)
    at_most = use_without_stops(fleet) or math.nan
    found: dict[int, dict[int, _Prospect]] = defaultdict(dict)
    for policy_id, asset_ids in of_policies.items():
        for parts in by_rule(parts_of(session, policy_id)):
            policy, keys = deciding_policy(session, policy_id, parts[0]), [str(part.policy) for part in parts]
            for some in in_chunks([each for each in asset_ids if keys[0] in current[each]["condition"]], BATCH):
                per_day = np.array([use.per_day if (use := uses[each]) else at_most for each in some])
                states = states_of(policy, keys, [current[each]["condition"] for each in some])
                table = _foresee(policy, states, WAITING_DAYS * per_day)
                for asset_id, (wait, risk, cost) in zip(some, table.tolist(), strict=True):
                    # Modes under one rule share its figures, which are added up again for the asset.
                    found[asset_id] |= {
                        part.policy: _Prospect(wait, risk / len(parts), cost / len(parts)) for part in parts
                    }
    return found


def _foresee(policy: Policy, states: States, waiting: Floats) -> Floats:
    plan = policy.decide(states)
    life = policy.predictor.calibrated(plan.life)
    risk = cumulative_hazard(life, np.full((len(waiting), 1), policy.inspection_interval))[:, 0]
    net = policy.rule.cost_of_waiting(life, np.fmax(waiting, 1e-30))
    cost = np.where(np.isnan(waiting), np.nan, np.maximum(net, 0.0).round(2))
    return np.column_stack([policy.expected_wait(states, plan), np.minimum(risk, _CERTAIN), cost])


def _due_date(
    session: Session, timeline: Timeline, use: Use | None, stored: Mapping[str, Any], prospects: dict[int, _Prospect]
) -> date | None:
    advice = stored["advice"]
    if advice["decision"] == "replace":
        # The day of the record that called for it, or on which its time ran out.
        given: datetime = stored["created_at"]
        called = advice.get("due_at" if "overdue" in advice["flags"] else "heard_at")
        return (min(given, datetime.fromisoformat(called)) if called else given).date()
    if use is None or not timeline.lives:
        return None
    if advice["decision"] == "no_advice":
        # Silence does not move the day of a rule by age. Lapsed advice no longer has the ages of joined parts.
        is_silent = "overdue" in advice["flags"] and advice.get("age") is not None
        if not is_silent or [each.policy for each in parts_of(session, stored["policy_id"])] != [stored["policy_id"]]:
            return None
    usage, waits = timeline.lives[-1].end, []
    parts = advice.get("parts") or [{**advice, "policy": stored["policy_id"]}]
    for part in parts:
        if part.get("replace_in") is not None:
            waits.append(part["replace_in"])
        elif part["policy"] in prospects:
            waits.append(prospects[part["policy"]].wait)
        else:
            own = next(each for each in parts_of(session, stored["policy_id"]) if each.policy == part["policy"])
            waits.append(_wait_without_figures(deciding_policy(session, stored["policy_id"], own), part["age"], usage))
    # One part's unknown wait makes the asset's unknown, unless another is called for before the next inspection.
    is_called = any(part.get("replace_in") is not None for part in parts)
    wait = float(np.nanmin(waits) if is_called else np.min(waits))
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
