"""A policy's opinion and the doubts about the records, joined into the advice for each asset."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy.orm import Session

from engine.options import BY_AGE_ALONE
from wearline.advice.flags import (
    GRAVE_OF_AGE,
    GRAVE_OF_READINGS,
    doubts_of_age,
    doubts_of_order,
    doubts_of_readings,
    last_readings,
)
from wearline.advice.joining import Assessment, join_assessments
from wearline.advice.kinds import opinions_of
from wearline.advice.lapsing import deadlines
from wearline.advice.opinions import Opinion
from wearline.advice.reasons import reason_for
from wearline.advice.schemas import Decision
from wearline.core.fields import format_moment
from wearline.policies.schemas import PartOut
from wearline.policies.stored import parts_of
from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.tables import Fleet

# Readings go stale after this many inspection intervals, unless the fleet says otherwise.
_STALE_INTERVALS = 2
_HIGH_RISK = 0.5

OUT_OF_SERVICE = Assessment(
    {"decision": "no_advice", "reason": "No component is in service.", "flags": ["out_of_service"]}
)


def assess(session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]) -> dict[int, Assessment]:
    """By asset id, for those in service."""
    parts = parts_of(session, policy_id)
    assessed: dict[int, dict[int, Assessment]] = defaultdict(dict)
    for part in parts:
        own = [timeline_of(fleet, each.asset, part.component) for each in timelines] if part.component else timelines
        lives = [(timeline, life) for timeline in own if (life := timeline.in_service)]
        for (timeline, life), opinion in zip(lives, opinions_of(session, fleet, part, lives), strict=True):
            assessed[timeline.asset.id][part.policy] = _assess(fleet, part, timeline, life, opinion)
    if len(parts) > 1:
        return join_assessments(session, assessed)
    return {asset_id: alone[policy_id] for asset_id, alone in assessed.items()}


def _assess(fleet: Fleet, part: PartOut, timeline: Timeline, life: Life, opinion: Opinion) -> Assessment:
    stale_after = fleet.stale_after or _STALE_INTERVALS * opinion.inspection_interval
    readings = last_readings(life, opinion.measurements)
    flags = [
        *doubts_of_readings(fleet, life, opinion.measurements, readings, stale_after),
        *doubts_of_age(fleet, timeline, life),
        *doubts_of_order(timeline, life, readings),
        *opinion.flags,
    ]
    grave = set(flags) & {*GRAVE_OF_READINGS, *GRAVE_OF_AGE}
    chance = opinion.figures["failure_probability"]
    is_sound = chance is not None and not grave
    # A rule that goes by age alone decides without readings, though its figures need them.
    can_decide = is_sound or (opinion.rule in BY_AGE_ALONE and grave.isdisjoint(GRAVE_OF_AGE))
    decision: Decision = "replace" if opinion.replace else "dont_replace" if can_decide else "no_advice"
    figures = opinion.figures if is_sound or opinion.replace else {"replace_in": opinion.figures.get("replace_in")}
    flags += ["high_risk"] * (decision == "dont_replace" and is_sound and chance > _HIGH_RISK)
    flags = _without_repeats(flags, decision)

    stale = [
        name for name in opinion.measurements if name not in readings or life.age - readings[name].age > stale_after
    ]
    latest = life.latest_record
    advice: dict[str, Any] = {
        "decision": decision,
        "reason": reason_for(decision, replace(opinion, figures=figures), fleet, readings, stale, flags),
        "flags": flags,
        "age": life.age,
        "date": latest.date and format_moment(latest.date),
        "readings": {name: reading.value for name, reading in readings.items()},
        "driver": opinion.driver,
        "readings_age": min((reading.age for reading in readings.values()), default=None),
        **deadlines(fleet, latest.date or latest.recorded_at, stale_after, figures.get("replace_in")),
    }
    if subject := ", ".join(filter(None, [part.component, part.mode])):
        advice |= {"mode": part.mode, "component": part.component, "reason": f"{subject}: {advice['reason']}"}
    if decision == "no_advice":
        return Assessment(advice)
    return Assessment(advice | figures, {str(part.policy): opinion.condition} if "rul" in figures else None)


def _without_repeats(flags: list[str], decision: Decision) -> list[str]:
    covered = {"assumed_new": "missing_readings", "inspection_overdue": "stale_readings"}
    needless = ("out_of_order", "read_at_install") if decision == "replace" else ()
    return [flag for flag in dict.fromkeys(flags) if covered.get(flag) not in flags and flag not in needless]
