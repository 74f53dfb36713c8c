"""Whether an asset's records are in such good order that no warning about them reaches beyond an excerpt."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from engine.rules.policy import Policy
from wearline.advice.decisions import stale_after
from wearline.advice.warnings.arrival import came_later, last_arrivals, may_be_newer
from wearline.advice.warnings.cases import Case
from wearline.faults.meters import TIMES_USUAL, fastest_rate, step_fault, usage_rates
from wearline.records.lives import Timeline
from wearline.records.meters import Dated, dated_meters
from wearline.records.rows import SLACK, RecordRow
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_FEWEST_RATES = 8


class Pace(NamedTuple):
    """A rate of use that `meter_warnings` would not find too fast, for so many more steps of a day or longer."""

    fastest: float
    steps_left: int | None = None  # None for ever


def pace_if_orderly(fleet: Fleet, whole: Timeline, cases: Sequence[Case]) -> Pace | None:
    """Of all an asset's records. None if a warning about their meters, dates or order stands, or could yet arise."""
    if _has_loose_records(whole) or any(map(_has_late_record, cases)):
        return None
    if fleet.clock == "calendar":
        return Pace(0.0)
    pace = _pace_of(fleet, dated := dated_meters(whole))
    for case in cases if dated else []:
        life = case.life
        began = (life.install and life.install.date) or dated[-1].date
        for earlier, later in pairwise(dated):
            is_of_life = max(earlier.usage, later.usage) >= life.start or later.date >= began
            if is_of_life and step_fault(earlier, later, pace.fastest, case.horizon):
                return None
    return pace


def pace_after(
    fleet: Fleet,
    timeline: Timeline,
    earlier: Sequence[tuple[float, RecordRow]],
    new: Sequence[tuple[float, RecordRow]],
    pace: Pace,
    policies: Sequence[Policy],
) -> Pace | None:
    """None unless each new record follows all before it in usage, in date and in arrival, and at this pace."""
    if _has_loose_records(timeline):
        return None
    reached, arrived = max(usage for usage, _ in earlier), max(each.recorded_at for _, each in earlier)
    today = max((each.date for _, each in earlier if each.date), default=datetime.min)
    for usage, record in new:
        if usage < reached or record.recorded_at < arrived or (record.date or today) < today:
            return None
        reached, arrived, today = usage, record.recorded_at, record.date or today
    if fleet.clock == "calendar" or not policies:
        return pace
    horizon = min(stale_after(fleet, each) for each in policies)
    count = sum(each.date is not None and each.meter is not None for _, each in new)
    steps = list(pairwise(dated_meters(timeline)[-count - 1 :])) if count else []
    if pace.steps_left is not None:
        pace = pace._replace(steps_left=pace.steps_left - sum(b.date - a.date >= SLACK for a, b in steps))
    is_steady = not any(step_fault(*step, pace.fastest, horizon) for step in steps)
    return pace if (pace.steps_left or 0) >= 0 and is_steady else None


def _has_loose_records(timeline: Timeline) -> bool:
    """Whether any has no place, or has one that hangs on all the others."""
    return bool(timeline.unplaced or timeline.usages.counter_assumed or timeline.asset.misdated)


def _has_late_record(case: Case) -> bool:
    """On a calendar, whether a late record raises a warning changes as the life goes on, so any counts."""
    return any(
        came_later(record, other) if case.fleet.clock == "calendar" else may_be_newer(case, (usage, record), other)
        for usage, record in last_arrivals(case)
        for at, other in case.timeline.placed
        if at > usage
    )


def _pace_of(fleet: Fleet, dated: list[Dated]) -> Pace:
    """Where age is no time, too fast goes by the median rate. Half as many rates again cannot take that below the
    lower quartile."""
    if seconds_in(fleet.age_unit):
        return Pace(fastest_rate(fleet, []))
    if len(rates := sorted(usage_rates(dated, SLACK))) < _FEWEST_RATES:
        return Pace(0.0)
    more = len(rates) // 2
    return Pace(TIMES_USUAL * rates[(len(rates) - more - 1) // 2], more)
