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
from wearline.records.lives import Dated, Timeline, dated_meters
from wearline.records.rows import SLACK, RecordRow
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_FEWEST_RATES = 8  # to take a quartile of


class MeterLimit(NamedTuple):
    """A rate of use that `meter_warnings` would accept, for `steps_left` more meter readings a day or more apart."""

    fastest: float
    steps_left: int | None = None  # None if there is no end to it


def limit_if_orderly(fleet: Fleet, whole: Timeline, cases: Sequence[Case]) -> MeterLimit | None:
    """The limit set by an asset's records. None if their meters, dates or order raise a warning, or later could."""
    if _has_loose_records(whole) or any(map(_has_late_record, cases)):
        return None
    if fleet.clock == "calendar":
        return MeterLimit(0.0)
    limit = _limit_of(fleet, dated := dated_meters(whole))
    for case in cases if dated else []:
        life = case.life
        began = (life.install and life.install.date) or dated[-1].date
        for earlier, later in pairwise(dated):
            is_of_life = max(earlier.usage, later.usage) >= life.start or later.date >= began
            if is_of_life and step_fault(earlier, later, limit.fastest, case.horizon):
                return None
    return limit


def limit_after(
    fleet: Fleet,
    timeline: Timeline,
    earlier: Sequence[tuple[float, RecordRow]],
    new: Sequence[tuple[float, RecordRow]],
    limit: MeterLimit,
    policies: Sequence[Policy],
) -> MeterLimit | None:
    """The limit after the new records. None unless each keeps to it, and comes last in usage, date and arrival."""
    if _has_loose_records(timeline):
        return None
    reached, arrived = max(usage for usage, _ in earlier), max(record.recorded_at for _, record in earlier)
    today = max((record.date for _, record in earlier if record.date), default=datetime.min)
    for usage, record in new:
        if usage < reached or record.recorded_at < arrived or (record.date or today) < today:
            return None
        reached, arrived, today = usage, record.recorded_at, record.date or today
    if fleet.clock == "calendar" or not policies:
        return limit
    horizon = min(stale_after(fleet, policy) for policy in policies)
    count = sum(record.date is not None and record.meter is not None for _, record in new)
    steps = list(pairwise(dated_meters(timeline)[-count - 1 :])) if count else []
    if limit.steps_left is not None:
        limit = limit._replace(steps_left=limit.steps_left - sum(b.date - a.date >= SLACK for a, b in steps))
    is_steady = not any(step_fault(*step, limit.fastest, horizon) for step in steps)
    return limit if (limit.steps_left or 0) >= 0 and is_steady else None


def _has_loose_records(timeline: Timeline) -> bool:
    """Whether any record has no usage, a usage inferred from all the others, or a date in the future."""
    return bool(timeline.unplaced or timeline.usages.counter_assumed or timeline.asset.misdated)


def _has_late_record(case: Case) -> bool:
    """On a calendar, whether a late record raises a warning changes as the life goes on, so any counts."""
    return any(
        came_later(record, other) if case.fleet.clock == "calendar" else may_be_newer(case, (usage, record), other)
        for usage, record in last_arrivals(case)
        for at, other in case.timeline.placed
        if at > usage
    )


def _limit_of(fleet: Fleet, dated: list[Dated]) -> MeterLimit:
    """Where age is not in units of time, "too fast" is a multiple of the median rate. Adding half as many rates again
    cannot take the median below today's lower quartile, so that quartile is safe to go by until then."""
    if seconds_in(fleet.age_unit):
        return MeterLimit(fastest_rate(fleet, []))
    if len(rates := sorted(usage_rates(dated, SLACK))) < _FEWEST_RATES:
        return MeterLimit(0.0)
    more = len(rates) // 2
    return MeterLimit(TIMES_USUAL * rates[(len(rates) - more - 1) // 2], more)
