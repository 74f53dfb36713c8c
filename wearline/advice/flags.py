"""Flags for faults in the order of an asset's records, and in its working age."""

from collections.abc import Iterator

from wearline.advice.steps import Reading
from wearline.core.fields import utc_now
from wearline.records.lives import Life, Timeline
from wearline.records.meters import SLACK, dated_meters, runs_backward
from wearline.records.tables import Fleet

# With one of these flags, even a rule that goes by age alone cannot say "don't replace".
AGE_IN_DOUBT = ("meter_backward", "no_working_age", "counter_unclear", "age_unknown")


def flags_of_order(timeline: Timeline, life: Life, readings: dict[str, Reading]) -> Iterator[str]:
    """Whether the inspection that came in last has been passed over for a doubtful reason."""
    if not timeline.asset.inspections:
        return
    newest, latest = timeline.asset.inspections[-1], life.inspections[-1][1] if life.inspections else None
    if latest is None:
        if life.install and life.install.date and newest.date and newest.date > life.install.date:
            yield "read_at_install"
    elif newest is not latest:
        if latest.date and latest.date > utc_now() + SLACK:
            yield "future_date"
        is_higher = any(newest.readings.get(name, each.value) > each.value for name, each in readings.items())
        # The rows of one file come in any order.
        if is_higher and newest.date is None and newest.recorded_at > latest.recorded_at:
            yield "out_of_order"


def flags_of_age(fleet: Fleet, timeline: Timeline, life: Life) -> Iterator[str]:
    if life.start_assumed:
        yield "age_unknown" if fleet.clock == "calendar" else "missing_install"
    if fleet.clock == "calendar":
        return
    dated = dated_meters(timeline)
    if any(runs_backward(earlier, dated[-1]) for earlier in dated):
        yield "meter_backward"
    if timeline.unplaced:
        yield "no_working_age"
    usages = timeline.usages
    if usages.counter_unclear or usages.extrapolated:
        records = life.records
        if any(record in records for record in usages.counter_unclear):
            yield "counter_unclear"
        if any(record in records for record in usages.extrapolated):
            yield "age_estimated"
