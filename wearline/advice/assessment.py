"""A policy's opinion and the doubts about the records, joined into the advice for each asset."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from wearline.advice.doubts import GRAVE, doubts_of_age, doubts_of_readings, last_readings
from wearline.advice.joining import Assessment, join_assessments
from wearline.advice.kinds import opinions_of
from wearline.advice.opinions import Opinion
from wearline.advice.reasons import reason_for
from wearline.advice.schemas import Decision
from wearline.fields import format_moment
from wearline.policies.schemas import PartOut
from wearline.policies.stored import parts_of
from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

# Readings go stale after this many inspection intervals, unless the fleet says otherwise.
_STALE_INTERVALS = 2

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
        *opinion.flags,
    ]
    flags = _without_repeats(flags)
    sound = opinion.figures["failure_probability"] is not None and not any(flag in GRAVE for flag in flags)
    decision: Decision = "replace" if opinion.replace else "dont_replace" if sound else "no_advice"

    stale = [
        name for name in opinion.measurements if name not in readings or life.age - readings[name].age > stale_after
    ]
    latest = life.latest_record
    advice: dict[str, Any] = {
        "decision": decision,
        "reason": reason_for(decision, opinion, fleet, readings, stale, flags),
        "flags": flags,
        "age": life.age,
        "date": latest.date and format_moment(latest.date),
        "readings": {name: reading.value for name, reading in readings.items()},
        "driver": opinion.driver,
        "readings_age": min((reading.age for reading in readings.values()), default=None),
        # For flagging it as overdue when it is read.
        "heard_at": (latest.date or latest.recorded_at).isoformat(),
        "overdue_after_days": _days_in(fleet, _STALE_INTERVALS * opinion.inspection_interval),
    }
    if subject := ", ".join(filter(None, [part.component, part.mode])):
        advice |= {"mode": part.mode, "component": part.component, "reason": f"{subject}: {advice['reason']}"}
    if decision == "no_advice":
        return Assessment(advice)
    return Assessment(advice | opinion.figures, {str(part.policy): opinion.condition})


def _without_repeats(flags: list[str]) -> list[str]:
    covered = {"assumed_new": "missing_readings", "inspection_overdue": "stale_readings"}
    return [flag for flag in dict.fromkeys(flags) if covered.get(flag) not in flags]


def _days_in(fleet: Fleet, age: float) -> float | None:
    """Only a calendar tells how much age has passed unseen."""
    return age * (seconds_in(fleet.age_unit) or 0.0) / 86_400 if fleet.clock == "calendar" else None
