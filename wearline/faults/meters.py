"""Faults in meters and dates."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median

from wearline.core.fields import format_moment, utc_now
from wearline.faults.findings import Finding
from wearline.records.lives import Timeline
from wearline.records.meters import Dated, dated_meters, runs_backward
from wearline.records.rows import SLACK, RecordRow
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

# Where age is not a time, a meter is too fast at this many times the fleet's usual rate.
_TIMES_USUAL = 20


def meter_rates(timeline: Timeline) -> list[float]:
    """What the meter gained in a second, from each dated record to the next."""
    return [
        (later[1] - earlier[1]) / (later[0] - earlier[0]).total_seconds()
        for earlier, later in pairwise(dated_meters(timeline))
        if later[0] > earlier[0] and later[1] > earlier[1]
    ]


def fastest_rate(fleet: Fleet, rates: Iterable[float]) -> float:
    """The most that a meter can gain in a second. The fleet's `rates` are read only where age is not a time."""
    if unit_seconds := seconds_in(fleet.age_unit):
        return 1.01 / unit_seconds
    return _TIMES_USUAL * median(list(rates) or [float("inf")])


def meter_faults(timeline: Timeline, fastest: float) -> Iterator[Finding]:
    tag = timeline.asset.tag
    for earlier, later in pairwise(dated_meters(timeline)):
        too_fast = later[1] - earlier[1] > fastest * (later[0] - earlier[0] + SLACK).total_seconds()
        if too_fast or runs_backward(earlier, later):
            message = f"The meter goes from {_describe(earlier)} to {_describe(later)}."
            yield Finding("meter_too_fast" if too_fast else "meter_backward", message, tag, later[2])

    for record in timeline.usages.counter_unclear:
        yield Finding("counter_unclear", "It has no date, and its meter fits more than one counter.", tag, record)
    for record in timeline.unplaced:
        yield Finding("no_working_age", "It has a date only, and no meter readings to place it by.", tag, record)


def date_faults(timeline: Timeline) -> Iterator[Finding]:
    tag = timeline.asset.tag
    tomorrow = utc_now() + SLACK
    records: list[RecordRow] = [*timeline.asset.planned, *timeline.asset.inspections]
    for record in records:
        if record.date and record.date > tomorrow:
            yield Finding("future_date", f"It is dated {format_moment(record.date)}.", tag, record)


def _describe(dated: Dated) -> str:
    return f"{dated[2].meter:.10g} on {format_moment(dated[0])}"
