"""A policy's opinion and the doubts about the records, joined into the advice for each asset."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from wearline.advice.doubts import GRAVE, doubts_of_age, doubts_of_readings, last_readings
from wearline.advice.opinions import Opinion, opinions_of
from wearline.advice.reasons import reason_for
from wearline.advice.schemas import Decision
from wearline.fields import format_moment
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

# Readings go stale after this many inspection intervals, unless the fleet says otherwise.
_STALE_INTERVALS = 2
_URGENCY = {"replace": 4.0, "no_advice": 2.0, "dont_replace": 0.0}


@dataclass(frozen=True)
class Assessment:
    advice: dict[str, Any]  # the fields of a recommendation
    condition: dict[str, Any] | None = None
    urgency: float = 0.0


OUT_OF_SERVICE = Assessment(
    {"decision": "no_advice", "reason": "No component is in service.", "flags": ["out_of_service"]}
)


def assess(session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]) -> dict[int, Assessment]:
    """By asset id, for those in service."""
    lives = [(timeline, life) for timeline in timelines if (life := timeline.in_service)]
    opinions = opinions_of(session, fleet, policy_id, lives) if lives else []
    return {
        timeline.asset.id: _assess(fleet, timeline, life, opinion)
        for (timeline, life), opinion in zip(lives, opinions, strict=True)
    }


def _assess(fleet: Fleet, timeline: Timeline, life: Life, opinion: Opinion) -> Assessment:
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
    advice = {
        "decision": decision,
        "reason": reason_for(decision, opinion, fleet, readings, stale, flags),
        "flags": flags,
        "age": life.age,
        "date": latest.date and format_moment(latest.date),
        "readings": {name: reading.value for name, reading in readings.items()},
        "readings_age": min((reading.age for reading in readings.values()), default=None),
        # For flagging it as overdue when it is read.
        "heard_at": (latest.date or latest.recorded_at).isoformat(),
        "overdue_after_days": _days_in(fleet, _STALE_INTERVALS * opinion.inspection_interval),
    }
    if decision == "no_advice":
        return Assessment(advice, None, _URGENCY[decision])
    urgency = _URGENCY[decision] + (opinion.figures["failure_probability"] or 0.0)
    return Assessment(advice | opinion.figures, opinion.condition, urgency)


def _without_repeats(flags: list[str]) -> list[str]:
    covered = {"assumed_new": "missing_readings", "inspection_overdue": "stale_readings"}
    return [flag for flag in dict.fromkeys(flags) if covered.get(flag) not in flags]


def _days_in(fleet: Fleet, age: float) -> float | None:
    """Only a calendar tells how much age has passed unseen."""
    return age * (seconds_in(fleet.age_unit) or 0.0) / 86_400 if fleet.clock == "calendar" else None
