"""What is wrong with the records that an opinion rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wearline.checks.meters import SLACK, dated_meters, runs_backward
from wearline.core.fields import utc_now
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

# With one of these, "don't replace" is withheld.
GRAVE_OF_READINGS = (
    "missing_readings",
    "missing_attribute",
    "undefined_covariate",
    "stale_readings",
    "service_unrecorded",
    "future_date",
)
GRAVE_OF_AGE = ("meter_backward", "no_working_age", "counter_unclear", "age_unknown")


@dataclass(frozen=True)
class Reading:
    value: float
    age: float


def last_readings(life: Life, names: Sequence[str]) -> dict[str, Reading]:
    """Those really taken in this life."""
    found: dict[str, Reading] = {}
    for usage, inspection in reversed(life.inspections):
        if len(found) == len(names):
            break
        for name in names:
            if name not in found and name in inspection.readings:
                found[name] = Reading(inspection.readings[name], life.age_at(usage))
    return {name: found[name] for name in names if name in found}


def doubts_of_readings(
    fleet: Fleet, life: Life, names: Sequence[str], readings: dict[str, Reading], stale_after: float
) -> Iterator[str]:
    if not names:
        return
    ages = [reading.age for reading in readings.values()]
    if len(readings) < len(names):
        # Only a component that went in new, and has had none of them read, may be taken for new.
        yield "missing_readings" if readings or life.entry_age or life.start_assumed else "assumed_new"
    if life.age - min(ages, default=life.entry_age) > stale_after * (1 + 1e-9):
        yield "stale_readings"
    elif len(set(ages)) > 1:
        yield "carried_forward"
    serviced = max(life.service_ages, default=-1.0)
    reset = {each["name"] for each in fleet.measurements if each["reset_by_service"]} if serviced >= 0 else ()
    if any(name in reset and reading.age <= serviced for name, reading in readings.items()):
        yield "serviced_since"


def doubts_of_order(timeline: Timeline, life: Life, readings: dict[str, Reading]) -> Iterator[str]:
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


def doubts_of_age(fleet: Fleet, timeline: Timeline, life: Life) -> Iterator[str]:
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
