"""One life set against the advice that was given while it ran."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time
from typing import Any, NamedTuple

from wearline.planning.track_records.schemas import CaseOut, Notice, Response
from wearline.records.lives import Life, Timeline
from wearline.records.rows import RecordRow, part_key

# A replacement this near to the age that was planned, in inspection intervals, follows the advice.
_NEAR = 0.5


class PastAdvice(NamedTuple):
    """One recommendation, as far as it is about one component."""

    at: datetime
    decision: str
    age: float | None
    replace_in: float | None


def past_advice_of(component: str | None, at: datetime, advice: Mapping[str, Any]) -> PastAdvice | None:
    """Of several failure modes the worst comes first. Advice that has lapsed names only its leading part."""
    for part in advice.get("parts") or [advice]:
        if part_key(part.get("component")) == part_key(component):
            return PastAdvice(at, part["decision"], part.get("age"), part.get("replace_in"))
    return None


def is_after(record: RecordRow, moment: datetime) -> bool:
    """Whether it happened after this moment. Where its date does not tell, its arrival does."""
    if record.date is None or (record.date.time() == time() and record.date.date() == moment.date()):
        return record.recorded_at > moment
    return record.date > moment


def given_during(timeline: Timeline, number: int, given: Sequence[PastAdvice]) -> list[PastAdvice]:
    """The advice given between the start of this life, as then known, and its end. Advice on a sample that was
    taken before the failure but reported after it does not count."""
    life, following = timeline.lives[number], timeline.lives[number + 1 : number + 2]
    known_from = min(record.recorded_at for record in life.records)
    if number and (earlier := timeline.lives[number - 1].ended_by):
        known_from = min(
            max(known_from, earlier.recorded_at), life.install.recorded_at if life.install else datetime.max
        )
    end = life.ended_by or next((later.install for later in following), None)
    return [
        advice
        for advice in given
        if advice.at >= known_from and (end is None or (advice.at < end.recorded_at and is_after(end, advice.at)))
    ]


def case_of(timeline: Timeline, life: Life, age: float, given: Sequence[PastAdvice], interval: float) -> CaseOut | None:
    """`age` is the life's by now. None for one that has not ended, and was never advised to be replaced."""
    advised, was_withdrawn = _advice_to_replace(given, age, life.ending == "preventive", interval)
    worked = None if advised is None else max(age - (advised.age or 0.0) - (advised.replace_in or 0.0), 0.0)
    if advised and advised.age is None:  # its age was in doubt
        worked = age - _age_at(life, advised.at)
    response: Response | None = "withdrawn" if was_withdrawn else None
    if worked is not None:
        response = _response(life, worked <= interval)
    notice: Notice | None = None
    if life.ending == "failure":
        is_cleared = bool(given) and given[-1].decision == "dont_replace"
        notice = "with_warning" if advised else "without_warning" if is_cleared else "without_advice"
    if not (response or life.ended_by):
        return None
    return CaseOut(
        asset=timeline.asset.tag,
        component=timeline.component,
        ending=life.ending,
        age=age,
        date=(life.ended_by.date or life.ended_by.recorded_at) if life.ended_by else (advised or given[-1]).at,
        advised_at=advised.at if advised else None,
        worked_since=worked,
        response=response,
        notice=notice,
    )


def _advice_to_replace(
    given: Sequence[PastAdvice], age: float, was_replaced: bool, interval: float
) -> tuple[PastAdvice | None, bool]:
    """The first advice to replace that no "don't replace" has followed, and whether an earlier one was so withdrawn.

    A planned replacement counts as advice to replace once its time has come.
    """
    advised, was_withdrawn = None, False
    for advice in given:
        if advice.decision == "replace":
            advised = advised or advice._replace(replace_in=None)
        elif advice.decision == "dont_replace":
            was_withdrawn |= advised is not None and advised.replace_in is None
            due = (advice.age or 0.0) + advice.replace_in if advice.replace_in is not None else None
            advised = advice if due is not None and age + was_replaced * _NEAR * interval >= due else None
    return advised, was_withdrawn


def _response(life: Life, is_in_time: bool) -> Response:
    if life.ending == "preventive":
        return "followed" if is_in_time else "late"
    return "waiting" if life.ending == "running" and is_in_time else "ignored"


def _age_at(life: Life, moment: datetime) -> float:
    records: list[tuple[float, RecordRow]] = [*life.inspections, *life.interim_events]
    known = (usage for usage, record in records if record.recorded_at <= moment)
    return life.age_at(max(known, default=life.start))
