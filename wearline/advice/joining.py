"""The advice on several failure modes or components of one asset, as one recommendation with one remaining life."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Floats
from engine.catalogue import FLAGS
from engine.prediction.remaining_life import LifeDistribution, first_failure, life_figures
from engine.rules.joined import JoinedPolicy
from engine.rules.rule import until_inspection
from wearline.advice.decisions import life_fields
from wearline.advice.reasons import HIGH_RISK, percent, subject_of
from wearline.advice.schemas import ReliabilityOut
from wearline.advice.steps import URGENCY, Advice, AdviceFields, FigureFields
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_policy

_OF_A_PART = ("mode", "component", "decision", "reason", "age", "replace_in", "failure_probability", "rul")


def join_advice(session: Session, of_assets: dict[int, dict[int, Advice]], is_joined: bool) -> dict[int, Advice]:
    """One advice for each asset, from its advice by policy. The part most at risk speaks for the asset."""
    if not is_joined:
        return {asset_id: next(iter(parts.values())) for asset_id, parts in of_assets.items()}
    joined = {asset_id: _join(parts) for asset_id, parts in of_assets.items()}
    alike: dict[tuple[str, ...], list[Advice]] = defaultdict(list)
    for advice in joined.values():
        if advice.condition and "past_limit" not in advice.fields["flags"]:
            alike[tuple(advice.condition)].append(advice)
    for group in alike.values():
        for advice, together in zip(
            group, first_failure_of(session, [each.condition or {} for each in group]), strict=True
        ):
            advice.fields["failure_probability"], advice.fields["rul"] = (
                together["failure_probability"],
                together["rul"],
            )
    for asset_id, advice in joined.items():
        if sum(each.speaks for each in of_assets[asset_id].values()) > 1:
            _say_whole_risk(advice.fields)
    return joined


def _say_whole_risk(fields: AdviceFields) -> None:
    """A reason gives the leading part's chance of failure alone, and many small risks can add up to a high one."""
    if fields["decision"] != "dont_replace" or (chance := fields.get("failure_probability")) is None:
        return
    if percent(chance) != percent(fields["parts"][0]["failure_probability"] or 0.0):
        fields["reason"] += f" The chance of a failure of any kind before the next inspection is {percent(chance)}."
    if chance > HIGH_RISK and "high_risk" not in fields["flags"]:
        fields["flags"].append("high_risk")
        fields["reason"] += f" {FLAGS['high_risk'].message()}"


def advice_by_mode(
    policy: JoinedPolicy, parts: Sequence[PartOut], advised: Sequence[Advice]
) -> list[dict[int, Advice]]:
    """The advice of one rule for several modes, as each mode's: the same decision, with its own figures and state.

    The mode whose alarm is raised gives the reason, or else that with the dearest risk before the next inspection.
    """
    stored = {row: state for row, each in enumerate(advised) for state in (each.condition or {}).values()}
    figures: dict[int, tuple[FigureFields, ...]] = {}
    if stored:
        states, level = policy.load([*stored.values()]), policy.options.rul_level
        window = until_inspection(policy.inspection_interval, states.age, states.seen_age)
        tables = (life_figures(mode.plan(own).life, window, level) for mode, own in policy.predictor.of_modes(states))
        figures = dict(zip(stored, zip(*(life_fields(table, level) for table in tables), strict=True), strict=True))
    found = []
    for row, advice in enumerate(advised):
        own: Sequence[FigureFields] = figures.get(row) or [{} for _ in parts]
        chances = np.array([each.get("failure_probability") or 0.0 for each in own])
        alarmed = [each.get("alarm", False) for each in stored[row]["modes"]] if row in stored else []
        leader = alarmed.index(True) if any(alarmed) else int((policy.rule.terms.losses.failure * chances).argmax())
        if "past_limit" in advice.fields["flags"]:  # the component has failed, so no mode has any life left
            own = [{} for _ in parts]
        by_policy = {}
        for number, part in enumerate(parts):
            reason = advice.fields["reason"] if number == leader else "One rule decides for all the component's modes."
            fields: AdviceFields = {**advice.fields, **own[number], "mode": part.mode, "component": part.component}
            # With no figures, no mode is known to be the one at risk.
            subject = subject_of(part if row in figures or number != leader else part.model_copy(update={"mode": None}))
            fields["reason"], fields["at_fault"] = subject + reason, fields["at_fault"] if number == leader else []
            condition = {str(part.policy): stored[row]["modes"][number]} if row in stored else None
            by_policy[part.policy] = Advice(fields, condition, speaks=number == leader)
        found.append(by_policy)
    return found


def _join(parts: dict[int, Advice]) -> Advice:
    ranked = {
        policy_id: parts[policy_id].fields
        for policy_id in sorted(parts, key=lambda each: _rank(parts[each]), reverse=True)
    }
    leader, *_ = everyone = list(ranked.values())
    # What has to be done to the other parts must not be lost behind the leader's.
    speaking = [ranked[key] for key in [*ranked][1:] if parts[key].speaks]
    pressing = [each["reason"] for each in speaking if each["decision"] != "dont_replace" or each.get("replace_in")]
    fields: AdviceFields = {
        **leader,
        "reason": " ".join([leader["reason"], *pressing]),
        "flags": list(dict.fromkeys(flag for each in everyone for flag in each["flags"])),
        "readings": {name: value for each in everyone for name, value in each.get("readings", {}).items()},
        "at_fault": [fault for each in everyone for fault in each["at_fault"]],
        "parts": [{"policy": key} | {name: each.get(name) for name in _OF_A_PART} for key, each in ranked.items()],
        "overdue_at": min(filter(None, (each.get("overdue_at") for each in everyone)), default=None),
        "due_at": min(filter(None, (each.get("due_at") for each in everyone)), default=None),
    }
    conditions = [advice.condition for advice in parts.values()]
    if None in conditions:  # one part's risk is unknown, and so is the asset's
        return Advice({**fields, "failure_probability": None, "rul": None})
    if failed := next((each for each in everyone if "past_limit" in each["flags"]), None):
        fields["failure_probability"], fields["rul"] = failed["failure_probability"], failed["rul"]
    return Advice(fields, {policy: state for each in conditions for policy, state in (each or {}).items()})


def _rank(advice: Advice) -> tuple[float, ...]:
    wait = advice.fields.get("replace_in")
    return URGENCY[advice.fields["decision"]], -math.inf if wait is None else -wait, advice.speaks, advice.urgency


def reliability_of(session: Session, condition: dict[str, Any]) -> ReliabilityOut:
    life = _first_failure(session, [condition])[0]
    ahead, reliability = life.curve()
    return ReliabilityOut(ahead=ahead.tolist(), reliability=reliability.tolist(), density=life.density(ahead).tolist())


def first_failure_of(session: Session, conditions: Sequence[dict[str, Any]]) -> list[FigureFields]:
    """The figures of assets that all have the same parts: at the widest level, and to the soonest inspection."""
    level = max(load_policy(session, int(policy_id)).options.rul_level for policy_id in conditions[0])
    return life_fields(life_figures(*_first_failure(session, conditions), level), level)


def _first_failure(session: Session, conditions: Sequence[dict[str, Any]]) -> tuple[LifeDistribution, Floats]:
    """The distribution of the first failure, and the working age until the soonest inspection."""
    lives, windows = [], []
    for policy_id in conditions[0]:
        policy = load_policy(session, int(policy_id))
        states = policy.load([each[policy_id] for each in conditions])
        lives.append(policy.plan(states).life)
        windows.append(until_inspection(policy.inspection_interval, states.age, states.seen_age))
    return first_failure(lives), np.min(windows, axis=0)
