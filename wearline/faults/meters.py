"""The check of a meter against the calendar, and the faults in meters and dates that the data check lists.

The data check, every fit, advice and the entry page share `is_too_fast`. The first two judge by the whole fleet's rates
and give no allowance. The last two judge by the asset's own rates over steps of a day or more, and give one.
"""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from statistics import median_low

from wearline.core.fields import format_moment, utc_now
from wearline.faults.findings import Finding
from wearline.records.lives import Dated, Timeline, dated_meters
from wearline.records.rows import SLACK, RecordRow, order_in_time
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

TIMES_USUAL = 20  # where age is not a time, a meter is too fast at this many times the median rate
_TOLERANCE = 0.01  # where it is a time, the fraction by which a meter may run faster than the clock


def _steps(dated: Sequence[Dated]) -> Iterator[tuple[float, timedelta]]:
    return ((later.usage - earlier.usage, later.date - earlier.date) for earlier, later in pairwise(dated))


def usage_rates(dated: Sequence[Dated], shortest: timedelta = timedelta.resolution) -> list[float]:
    """The meter's gain per second, over each step in which it gained and that lasted at least `shortest`."""
    return [gain / elapsed.total_seconds() for gain, elapsed in _steps(dated) if gain > 0 and elapsed >= shortest]


def fastest_rate(fleet: Fleet, rates: Sequence[float], tolerance: float = _TOLERANCE) -> float:
    """The most that a meter can gain per second. The `usage_rates` matter only where age is not a time."""
    if unit_seconds := seconds_in(fleet.age_unit):
        return (1 + tolerance) / unit_seconds
    return TIMES_USUAL * median_low(rates) if len(rates) >= 2 else float("inf")  # one step may have been idle


def is_too_fast(gain: float, elapsed: timedelta, fastest: float, allowance: float) -> bool:
    """Whether a meter gained over `allowance` more than it could at the fastest rate, given an extra day."""
    return gain > allowance + fastest * (elapsed + SLACK).total_seconds()


def step_fault(earlier: Dated, later: Dated, fastest: float, allowance: float = 0.0) -> str | None:
    """The code of the fault from one dated meter reading to the next, if there is one."""
    if later.usage < earlier.usage and order_in_time(later.record, earlier.record) == "after":
        return "meter_backward"
    if is_too_fast(later.usage - earlier.usage, later.date - earlier.date, fastest, allowance):
        return "meter_too_fast"
    return None


def peak_rate(dated: Sequence[Dated]) -> float:
    """The lowest `fastest` at which no step is too fast."""
    return max((gain / (elapsed + SLACK).total_seconds() for gain, elapsed in _steps(dated)), default=0.0)


def meter_faults(timeline: Timeline, fastest: float) -> Iterator[Finding]:
    tag = timeline.asset.tag
    for earlier, later in pairwise(dated_meters(timeline)):
        if code := step_fault(earlier, later, fastest):
            yield Finding(code, f"The meter goes from {_describe(earlier)} to {_describe(later)}.", tag, later.record)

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
    return f"{dated.record.meter:.10g} on {format_moment(dated.date)}"
