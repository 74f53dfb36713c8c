"""Warnings about records that arrived later than others with a higher working age."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from wearline.advice.warnings.cases import INSTANT, MOST_EXAMINED, Case, Effect, RecordWarning, life_until, warning_from
from wearline.records.lives import Timeline, timeline_from
from wearline.records.rows import ENDINGS, EventRow, InspectionRow, RecordRow, order_in_time
from wearline.records.units import seconds_in

_MOST_SLIPS_IN_A_FILE = 2  # a file with more rows than this in earlier lives is taken to be filling in the past
_YEAR = 365.25 * 86_400


def arrival_warnings(case: Case) -> Iterator[RecordWarning]:
    """A record that is newer than others with a higher working age came late, or has a wrong meter or year."""
    timeline, life, placed = case.timeline, case.life, case.timeline.placed
    recent = [pair for pair in placed if pair[0] >= life.start]
    for usage, record in last_arrivals(case):
        if usage == life.start and isinstance(record, InspectionRow) and _is_of_old_component(case, record):
            yield warning_from("read_at_install", Effect.IF_WORSE, record, *_moved(case, record, usage))
        passed = [at for at, other in recent if at > usage and may_be_newer(case, (usage, record), other)]
        if not passed or _is_expected(case, usage, record, max(passed)):
            continue
        others = _moved(case, record, max(passed))
        if isinstance(record, InspectionRow) and usage >= life.start and not _is_dated_later(record, recent):
            as_latest = replace(timeline, lives=[*timeline.lives[:-1], life_until(life, usage)])
            yield warning_from("out_of_order", Effect.IF_WORSE_DECIDES, record, *others, as_latest)
        else:
            is_running = isinstance(record, EventRow) and record.event == "running"
            yield warning_from("out_of_order", Effect.IF_WORSE, record, *others[is_running:])


def last_arrivals(case: Case) -> list[tuple[float, RecordRow]]:
    """The last records to arrive, of those that can affect the advice."""
    latest_first = sorted(case.timeline.placed, key=lambda pair: (pair[1].recorded_at, pair[0]))[::-1]
    return list(islice((pair for pair in latest_first if case.is_relevant(pair[1])), MOST_EXAMINED))[::-1]


def _is_of_old_component(case: Case, sample: InspectionRow) -> bool:
    """Whether a sample at the install's meter went to the life before, although it is dated after the install."""
    life = case.life
    return bool(
        life.install
        and order_in_time(sample, life.install) == "after"
        and all(other is not sample for _, other in life.inspections[:MOST_EXAMINED])
    )


def _is_dated_later(sample: InspectionRow, others: list[tuple[float, RecordRow]]) -> bool:
    return any(
        order_in_time(sample, other) == "after" and (other.meter or 0.0) > (sample.meter or 0.0) for _, other in others
    )


def may_be_newer(case: Case, placed: tuple[float, RecordRow], other: RecordRow) -> bool:
    """Whether a record may be newer than another: by their dates if those order them, and else by their arrival."""
    usage, record = placed
    if case.fleet.clock == "calendar":  # samples often come late, so only a date that looks mistyped counts
        a_year_on = usage + _YEAR / (seconds_in(case.fleet.age_unit) or 1.0)
        first, life = case.timeline.lives[0], case.life
        is_before_records = usage < first.start or first.start_assumed
        if not (usage < life.start and (is_before_records or life.start < a_year_on <= life.end + case.horizon)):
            return False
    elif (order := order_in_time(record, other)) is not None:
        return order == "after"
    return came_later(record, other)


def came_later(record: RecordRow, other: RecordRow) -> bool:
    if record.import_id is not None and type(record) is not type(other):
        return False  # events and inspections come in separate files, in either order
    return record.recorded_at > other.recorded_at


def _is_expected(case: Case, usage: float, record: RecordRow, reached: float) -> bool:
    """Whether a record that came out of order is of a kind that usually does."""
    life, placed = case.life, case.timeline.placed
    if usage < life.start and record.import_id is not None:
        in_earlier_lives = sum(other.import_id == record.import_id and at < life.start for at, other in placed)
        if in_earlier_lives > _MOST_SLIPS_IN_A_FILE:
            return True
    if isinstance(record, InspectionRow):
        # A late result for the old component's last sample; or a life's samples, sent in order after its events.
        ended = [past.end for past in case.timeline.lives if past.ended_by and past.start <= usage <= past.end]
        is_last = bool(ended) and ended[0] <= usage + case.horizon and reached <= life.start + case.horizon
        later = (
            at for at, other in placed if isinstance(other, InspectionRow) and other.recorded_at > record.recorded_at
        )
        return is_last or (usage < life.start and any(usage < at < life.start for at in later))
    if record.event in ENDINGS:  # an earlier replacement is being filled in, with its install
        installs = (at for at, other in placed if isinstance(other, EventRow) and other.event == "install")
        return any(usage <= at <= usage + case.horizon for at in installs)
    return record.event == "install" or (usage < life.start and record.event == "running")


def _moved(case: Case, record: RecordRow, after: float) -> list[Timeline]:
    """The timeline with the record just after a usage; and, if the life ends there, with it a `horizon` later."""
    timeline, asset, usages = case.timeline, case.timeline.asset, case.timeline.usages
    places = [after + max(after, case.interval) * INSTANT]
    if case.life.end <= after:
        places.append(after + case.horizon)

    def moved(rows: Sequence[RecordRow], own: Sequence[float | None], to: float) -> list[float | None]:
        return [to if row is record else usage for row, usage in zip(rows, own, strict=True)]

    timelines = []
    for to in places:
        events, inspections = moved(asset.events, usages.events, to), moved(asset.inspections, usages.inspections, to)
        changed = replace(usages, events=events, inspections=inspections)
        timelines.append(timeline_from(asset, changed, timeline.component))
    return timelines
