"""Doubts about a component's working age: its start, and meters or dates that cannot be right."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median_low

from wearline.advice.doubts.cases import MOST_DOUBTS, Case, Doubt, Effect, are_tied, doubt_from
from wearline.records.lives import Timeline, timeline_of
from wearline.records.meters import Dated, dated_meters, runs_backward
from wearline.records.rows import ENDINGS, SLACK, EventRow, InspectionRow, RecordRow, order_in_time, part_key
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

TIMES_USUAL = 20  # where age is not a time, a meter is too fast at this many times the asset's usual rate


def of_start(case: Case) -> Iterator[Doubt]:
    life = case.life
    if life.start_assumed:
        yield (
            Doubt("age_unknown", Effect.WITHHOLDS)
            if case.fleet.clock == "calendar"
            else Doubt("missing_install", Effect.NOTED)
        )
    if life.install is None:
        return
    # A failure at the install's own meter or day goes to the old component, though it may be the new one's.
    own = None, part_key(case.timeline.component)
    endings = [
        event
        for usage, event in zip(case.timeline.usages.events, case.timeline.asset.events, strict=True)
        if event.event in ENDINGS
        and part_key(event.component) in own
        and are_tied(case, (usage, event), (life.start, life.install))
    ]
    for failure in (each for each in endings if each.event == "failure"):
        order = order_in_time(failure, life.install)
        is_second = order != "before" and any(each.event == "preventive" or each.id < failure.id for each in endings)
        if is_second or (order == "after" and life.end == life.start):
            yield Doubt("failure_at_install", Effect.WITHHOLDS, failure)


def of_future_dates(case: Case) -> Iterator[Doubt]:
    """Work can be planned, but a failure or a sample cannot: its date is wrong, and it may be the latest or not."""
    life, asset = case.life, case.timeline.asset
    yield from (Doubt("future_date", Effect.WITHHOLDS, event) for event in asset.planned if event.event == "failure")
    for inspection in asset.set_aside[-MOST_DOUBTS:]:
        without = replace(life, inspections=[pair for pair in life.inspections if pair[1].id != inspection.id])
        as_latest = replace(without, inspections=[*without.inspections, (life.end, inspection)])
        yield Doubt("future_date", Effect.NOTED, inspection, (without, as_latest))


def of_placing(case: Case) -> Iterator[Doubt]:
    usages, life = case.timeline.usages, case.life
    if case.timeline.unplaced:
        yield Doubt("no_working_age", Effect.WITHHOLDS, case.timeline.unplaced[-1])
    if not (usages.counter_unclear or usages.extrapolated or usages.counter_assumed):
        return
    own = {(type(record), record.id) for record in life.records}
    unclear, estimated, assumed = (
        [record for record in records if (type(record), record.id) in own]
        for records in (usages.counter_unclear, usages.extrapolated, usages.counter_assumed)
    )
    if unclear:
        yield Doubt("counter_unclear", Effect.WITHHOLDS, unclear[-1])
    if estimated:
        yield Doubt("age_estimated", Effect.NOTED)
    if samples := {record.id: record for record in assumed if isinstance(record, InspectionRow)}:
        late = replace(life, inspections=[pair for pair in life.inspections if pair[1].id not in samples])
        yield Doubt("counter_assumed", Effect.IF_WORSE, samples[max(samples)], (late,))


def of_meters(case: Case) -> Iterator[Doubt]:
    """Where two dated meters contradict each other, either may be mistyped."""
    life, dated = case.life, dated_meters(case.timeline)
    began = life.install.date if life.install else None
    # Without an ending before it, an install is borne out by nothing but its own meter.
    lone_install = life.install if len(case.timeline.lives) > 1 and not case.timeline.lives[-2].ended_by else None
    fastest, backward, too_fast = fastest_rate(case.fleet, dated), [], []
    for place, (earlier, later) in enumerate(pairwise(dated)):
        if max(earlier.usage, later.usage) < life.start and (began is None or later.date < began):
            continue  # of an earlier life
        possible = most_gained(earlier, later, fastest, case.horizon)
        if runs_backward(earlier, later):
            backward.append(place)
        elif later.usage - earlier.usage > possible and (earlier.usage >= life.start or later.record is lone_install):
            too_fast += [] if place - 1 in backward[-1:] else [later.record]  # unless it only recovers from a low one
    for record in too_fast[-MOST_DOUBTS:]:
        yield doubt_from("meter_too_fast", Effect.OVERRULES, record, _by_date_alone(case, record))
    for place in backward[-MOST_DOUBTS:]:
        earlier, later, *since = dated[place:]
        # Later records that carry on from the higher meter bear the age out.
        is_borne_out = since and all(each.usage >= earlier.usage for each in since)
        effect = (
            Effect.NOTED if is_borne_out and life.install not in (earlier.record, later.record) else Effect.WITHHOLDS
        )
        yield doubt_from(
            "meter_backward", effect, later.record, *(_by_date_alone(case, each.record) for each in (later, earlier))
        )


def fastest_rate(fleet: Fleet, dated: list[Dated]) -> float:
    """The most that this asset's meter can gain in a second."""
    if unit_seconds := seconds_in(fleet.age_unit):
        return 1.01 / unit_seconds
    rates = rates_of(dated)
    return TIMES_USUAL * median_low(rates) if len(rates) >= 2 else float("inf")


def rates_of(dated: list[Dated]) -> list[float]:
    """What the meter gained in a second, over each step of a day or longer in which it gained."""
    steps = ((later.usage - earlier.usage, later.date - earlier.date) for earlier, later in pairwise(dated))
    return [gain / time.total_seconds() for gain, time in steps if time >= SLACK and gain > 0]


def most_gained(earlier: Dated, later: Dated, fastest: float, horizon: float) -> float:
    """What the meter can gain from one record to the next without raising a doubt."""
    return horizon + fastest * (later.date - earlier.date + SLACK).total_seconds()


def _by_date_alone(case: Case, record: RecordRow) -> Timeline:
    if isinstance(record, EventRow) and record.event == "meter_change":
        return case.timeline
    asset = case.timeline.asset
    events = [each._replace(meter=None) if each is record else each for each in asset.events]
    inspections = [each._replace(meter=None) if each is record else each for each in asset.inspections]
    return timeline_of(case.fleet, replace(asset, events=events, inspections=inspections), case.timeline.component)
