"""The advice on several failure modes or components of one asset, as one recommendation."""

import math
from collections import defaultdict

from sqlalchemy.orm import Session

from wearline.advice.reliability import first_failure_of
from wearline.advice.steps import URGENCY, Advice, AdviceFields

_OF_A_PART = ("mode", "component", "decision", "reason", "age", "replace_in", "failure_probability", "rul")


def join_advice(session: Session, of_assets: dict[int, dict[int, Advice]]) -> dict[int, Advice]:
    """One advice for each asset, from its advice by policy. The part most at risk speaks for the asset."""
    joined = {asset_id: _join(parts) for asset_id, parts in of_assets.items()}
    alike: dict[tuple[str, ...], list[Advice]] = defaultdict(list)
    for advice in joined.values():
        if advice.condition:
            alike[tuple(advice.condition)].append(advice)
    for group in alike.values():
        for advice, together in zip(
            group, first_failure_of(session, [each.condition or {} for each in group]), strict=True
        ):
            advice.fields["failure_probability"], advice.fields["rul"] = (
                together["failure_probability"],
                together["rul"],
            )
    return joined


def _join(parts: dict[int, Advice]) -> Advice:
    ranked = {
        policy_id: parts[policy_id].fields
        for policy_id in sorted(parts, key=lambda each: _rank(parts[each]), reverse=True)
    }
    leader, *others = everyone = list(ranked.values())
    # What has to be done to the other parts must not be lost behind the leader's.
    pressing = [each["reason"] for each in others if each["decision"] != "dont_replace" or each.get("replace_in")]
    fields: AdviceFields = {
        **leader,
        "reason": " ".join([leader["reason"], *pressing]),
        "flags": list(dict.fromkeys(flag for each in everyone for flag in each["flags"])),
        "readings": {name: value for each in everyone for name, value in each["readings"].items()},
        "parts": [{"policy": key} | {name: each.get(name) for name in _OF_A_PART} for key, each in ranked.items()],
        "overdue_at": min(filter(None, (each["overdue_at"] for each in everyone)), default=None),
        "due_at": min(filter(None, (each["due_at"] for each in everyone)), default=None),
    }
    conditions = [advice.condition for advice in parts.values()]
    if None in conditions:  # one part's risk is unknown, and so is the asset's
        return Advice({**fields, "failure_probability": None, "rul": None})
    return Advice(fields, {policy: state for each in conditions for policy, state in (each or {}).items()})


def _rank(advice: Advice) -> tuple[float, ...]:
    wait = advice.fields.get("replace_in")
    return URGENCY[advice.fields["decision"]], -math.inf if wait is None else -wait, advice.urgency
