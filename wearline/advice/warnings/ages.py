"""Warnings about a component's working age: its start, and meters or dates that cannot be right."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from wearline.advice.warnings.cases import MOST_EXAMINED, Case, Effect, RecordWarning, warning_from, without_inspections
from wearline.faults.meters import fastest_rate, step_fault, usage_rates
from wearline.records.lives import Timeline, dated_meters, timeline_of
from wearline.records.rows import ENDINGS, SLACK, EventRow, InspectionRow, RecordRow, order_in_time, part_key


def start_warnings(case: Case) -> Iterator[RecordWarning]:
    life = case.life
    if life.start_assumed and case.fleet.clock == "calendar":
        yield RecordWarning("age_unknown", Effect.WITHHOLDS)
    elif life.start_assumed:
        yield RecordWarning("missing_install", Effect.NOTED)
    if life.install is None:
        return
    # A failure at the install's own meter or day goes to the old component, though it may be the new one's.
    own = None, part_key(case.timeline.component)
    endings = [
        event
        for usage, event in zip(case.timeline.usages.events, case.timeline.asset.events, strict=True)
        if event.event in ENDINGS
        and part_key(event.component) in own
        and case.are_tied((usage, event), (life.start, life.install))
    ]
    for failure in (ending for ending in endings if ending.event == "failure"):
        order = order_in_time(failure, life.install)
        is_second = order != "before" and any(other.event == "preventive" or other.id < failure.id for other in endings)
        if is_second or (order == "after" and life.end == life.start):
            yield RecordWarning("failure_at_install", Effect.WITHHOLDS, failure)


def future_date_warnings(case: Case) -> Iterator[RecordWarning]:
    """A failure or a sample cannot be planned, so a future date is wrong. The sample may be the latest, or not."""
    life, asset = case.life, case.timeline.asset
    for failure in (event for event in asset.planned if event.event == "failure"):
        yield RecordWarning("future_date", Effect.WITHHOLDS, failure)
    for inspection in asset.set_aside[-MOST_EXAMINED:]:
        without = without_inspections(life, [inspection.id])
        as_latest = replace(without, inspections=[*without.inspections, (life.end, inspection)])
        yield RecordWarning("future_date", Effect.NOTED, inspection, (without, as_latest))


def placing_warnings(case: Case) -> Iterator[RecordWarning]:
    """Records whose working age is unknown, is estimated, or depends on which counter they were read from."""
    usages, life = case.timeline.usages, case.life
    if case.timeline.unplaced:
        yield RecordWarning("no_working_age", Effect.WITHHOLDS, case.timeline.unplaced[-1])
    if not (usages.counter_unclear or usages.extrapolated or usages.counter_assumed):
        return
    own = {(type(record), record.id) for record in life.records}
    unclear, estimated, assumed = (
        [record for record in records if (type(record), record.id) in own]
        for records in (usages.counter_unclear, usages.extrapolated, usages.counter_assumed)
    )
    if unclear:
        yield RecordWarning("counter_unclear", Effect.WITHHOLDS, unclear[-1])
    if estimated:
        yield RecordWarning("age_estimated", Effect.NOTED)
    if samples := {record.id: record for record in assumed if isinstance(record, InspectionRow)}:
        without = without_inspections(life, samples)
        yield RecordWarning("counter_assumed", Effect.IF_WORSE, samples[max(samples)], (without,))


def meter_warnings(case: Case) -> Iterator[RecordWarning]:
    """Where two dated meters contradict each other, either may be mistyped."""
    life, dated = case.life, dated_meters(case.timeline)
    began = life.install.date if life.install else None
    # Without an ending before it, an install has nothing to confirm its meter.
    lone_install = life.install if len(case.timeline.lives) > 1 and not case.timeline.lives[-2].ended_by else None
    fastest, backward, too_fast = fastest_rate(case.fleet, usage_rates(dated, SLACK)), [], []
    for place, (earlier, later) in enumerate(pairwise(dated)):
        if max(earlier.usage, later.usage) < life.start and (began is None or later.date < began):
            continue  # of an earlier life
        fault = step_fault(earlier, later, fastest, allowance=case.horizon)
        if fault == "meter_backward":
            backward.append(place)
        elif place - 1 in backward[-1:]:
            continue  # a jump only recovers from the low reading before it
        elif fault and (earlier.usage >= life.start or later.record is lone_install):
            too_fast.append(later.record)
    for record in too_fast[-MOST_EXAMINED:]:
        yield warning_from("meter_too_fast", Effect.OVERRULES, record, _by_date_alone(case, record))
    for place in backward[-MOST_EXAMINED:]:
        earlier, later, *since = dated[place:]
        # Later records that carry on from the higher meter confirm the age.
        is_confirmed = since and all(reading.usage >= earlier.usage for reading in since)
        alternatives = (_by_date_alone(case, reading.record) for reading in (later, earlier))
        is_of_install = life.install in (earlier.record, later.record)
        effect = Effect.NOTED if is_confirmed and not is_of_install else Effect.WITHHOLDS
        yield warning_from("meter_backward", effect, later.record, *alternatives)


def _by_date_alone(case: Case, record: RecordRow) -> Timeline:
    """The timeline with this record placed by its date, as if it had no meter."""
    if isinstance(record, EventRow) and record.event == "meter_change":
        return case.timeline
    asset = case.timeline.asset
    events = [row._replace(meter=None) if row is record else row for row in asset.events]
    inspections = [row._replace(meter=None) if row is record else row for row in asset.inspections]
    return timeline_of(case.fleet, replace(asset, events=events, inspections=inspections), case.timeline.component)
