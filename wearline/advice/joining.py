"""The advice on several failure modes or components of one asset, as one recommendation."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from wearline.advice.opinions import first_failure_of

_OF_A_PART = ("policy", "mode", "component", "decision", "reason", "age", "replace_in", "failure_probability", "rul")
_URGENCY = {"replace": 4.0, "no_advice": 2.0, "dont_replace": 0.0}


@dataclass(frozen=True)
class Assessment:
    advice: dict[str, Any]  # the fields of a recommendation
    # By the id of each policy that it rests on: what the reliability curve is drawn from. None without figures.
    condition: dict[str, Any] | None = None

    @property
    def urgency(self) -> float:
        return _URGENCY[self.advice["decision"]] + (self.advice.get("failure_probability") or 0.0)


def join_assessments(session: Session, of_assets: dict[int, dict[int, Assessment]]) -> dict[int, Assessment]:
    """From each asset's assessments by policy. The part most at risk speaks for the asset."""
    joined = {asset_id: _join(parts) for asset_id, parts in of_assets.items()}
    alike: dict[tuple[str, ...], list[Assessment]] = defaultdict(list)
    for assessment in joined.values():
        if assessment.condition:
            alike[tuple(assessment.condition)].append(assessment)
    for assessments in alike.values():
        figures = first_failure_of(session, [each.condition or {} for each in assessments])
        for assessment, together in zip(assessments, figures, strict=True):
            assessment.advice.update(together)
    return joined


def _join(parts: dict[int, Assessment]) -> Assessment:
    ranked = sorted(parts.items(), key=lambda part: _rank(part[1]), reverse=True)
    advices = [assessment.advice | {"policy": policy_id} for policy_id, assessment in ranked]
    leader = ranked[0][1].advice
    # What has to be done to the other parts must not be lost behind the leader's.
    others = [each["reason"] for each in advices[1:] if each["decision"] != "dont_replace" or each.get("replace_in")]
    advice = leader | {
        "reason": " ".join([leader["reason"], *others]),
        "flags": list(dict.fromkeys(flag for each in advices for flag in each["flags"])),
        "readings": {name: value for each in advices for name, value in each["readings"].items()},
        "parts": [{field: each.get(field) for field in _OF_A_PART} for each in advices],
    }
    for deadline in ("overdue_at", "due_at"):
        advice[deadline] = min(filter(None, (each[deadline] for each in advices)), default=None)
    conditions = [assessment.condition for assessment in parts.values()]
    if None in conditions:  # one part's risk is unknown, and so is the asset's
        return Assessment(advice | {"failure_probability": None, "rul": None})
    return Assessment(advice, {policy: seen for each in conditions for policy, seen in (each or {}).items()})


def _rank(assessment: Assessment) -> tuple[float, ...]:
    wait = assessment.advice.get("replace_in")
    return _URGENCY[assessment.advice["decision"]], -math.inf if wait is None else -wait, assessment.urgency
