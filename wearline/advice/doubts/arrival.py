"""Doubts about records that came later than others with a higher working age."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from wearline.advice.doubts.cases import INSTANT, MOST_DOUBTS, Case, Doubt, Effect, doubt_from, life_until
from wearline.records.lives import Timeline, timeline_from
from wearline.records.rows import ENDINGS, EventRow, InspectionRow, RecordRow, order_in_time
from wearline.records.units import seconds_in

_MOST_SLIPS_IN_A_FILE = 2  # with more rows in earlier lives than this, a file fills in the past
_YEAR = 365.25 * 86_400


def of_order_of_arrival(case: Case) -> Iterator[Doubt]:
    """A record that is newer than others with a higher working age came late, or has a wrong meter or year."""
    timeline, life, placed = case.timeline, case.life, case.timeline.placed
    recent = [pair for pair in placed if pair[0] >= life.start]
    for usage, record in newest_of(case):
        if usage == life.start and isinstance(record, InspectionRow) and _is_of_old_component(case, record):
            yield doubt_from("read_at_install", Effect.IF_WORSE, record, *_moved(case, record, usage))
        passed = [at for at, other in recent if at > usage and may_be_newer(case, (usage, record), other)]
        if not passed or _is_expected(case, usage, record, max(passed), placed):
            continue
        others = _moved(case, record, max(passed))
        if isinstance(record, InspectionRow) and usage >= life.start and not _is_dated_later(record, recent):
            as_latest = replace(timeline, lives=[*timeline.lives[:-1], life_until(life, usage)])
            yield doubt_from("out_of_order", Effect.IF_WORSE_DECIDES, record, *others, as_latest)
        else:
            is_running = isinstance(record, EventRow) and record.event == "running"
            yield doubt_from("out_of_order", Effect.IF_WORSE, record, *others[is_running:])


def newest_of(case: Case) -> list[tuple[float, RecordRow]]:
    """The last records to arrive, of those that bear on the policy."""
    latest_first = sorted(case.timeline.placed, key=lambda pair: (pair[1].recorded_at, pair[0]))[::-1]
    return list(islice((pair for pair in latest_first if case.bears(pair[1])), MOST_DOUBTS))[::-1]


def _is_of_old_component(case: Case, sample: InspectionRow) -> bool:
    """Whether a sample at the install's meter went to the life before, although it is dated after the install."""
    life = case.life
    return bool(
        life.install
        and order_in_time(sample, life.install) == "after"
        and all(each is not sample for _, each in life.inspections[:MOST_DOUBTS])
    )


def _is_dated_later(sample: InspectionRow, others: list[tuple[float, RecordRow]]) -> bool:
    return any(
        order_in_time(sample, other) == "after" and (other.meter or 0.0) > (sample.meter or 0.0) for _, other in others
    )


def may_be_newer(case: Case, placed: tuple[float, RecordRow], other: RecordRow) -> bool:
    """By their dates where those tell, and else by their arrival. The rows of one file come in any order."""
    usage, record = placed
    if case.fleet.clock == "calendar":  # the date is the very thing in doubt, and a late sample is no sign of that
        a_year_on = usage + _YEAR / (seconds_in(case.fleet.age_unit) or 1.0)
        is_astray = usage < case.timeline.lives[0].start or case.timeline.lives[0].start_assumed
        if not (usage < case.life.start and (is_astray or case.life.start < a_year_on <= case.life.end + case.horizon)):
            return False
    elif (order := order_in_time(record, other)) is not None:
        return order == "after"
    return came_later(record, other)


def came_later(record: RecordRow, other: RecordRow) -> bool:
    if record.import_id is not None and type(record) is not type(other):
        return False  # events and inspections come in separate files, in either order
    return record.recorded_at > other.recorded_at


def _is_expected(
    case: Case, usage: float, record: RecordRow, reached: float, placed: list[tuple[float, RecordRow]]
) -> bool:
    """Whether a record that came out of order is of a kind that usually does."""
    life = case.life
    if usage < life.start and record.import_id is not None:
        fellows = sum(other.import_id == record.import_id and at < life.start for at, other in placed)
        if fellows > _MOST_SLIPS_IN_A_FILE:
            return True
    if isinstance(record, InspectionRow):
        # The laboratory's late word on the old component; or a life's samples, sent in order after its events.
        ended = [each.end for each in case.timeline.lives if each.ended_by and each.start <= usage <= each.end]
        is_last = bool(ended) and ended[0] <= usage + case.horizon and reached <= life.start + case.horizon
        later = (
            at for at, other in placed if isinstance(other, InspectionRow) and other.recorded_at > record.recorded_at
        )
        return is_last or (usage < life.start and any(usage < at < life.start for at in later))
    if record.event in ENDINGS:  # the past is filled in by whole replacements
        installs = (at for at, other in placed if isinstance(other, EventRow) and other.event == "install")
        return any(usage <= at <= usage + case.horizon for at in installs)
    return record.event == "install" or (usage < life.start and record.event == "running")


def _moved(case: Case, record: RecordRow, after: float) -> list[Timeline]:
    """The timeline with this record just after that usage, and with it as much later as a reading stays fresh."""
    timeline, asset, usages = case.timeline, case.timeline.asset, case.timeline.usages
    places = [after + max(after, case.interval) * INSTANT]
    if case.life.end <= after:  # nothing newer bounds it
        places.append(after + case.horizon)
    return [
        timeline_from(
            asset,
            replace(
                usages,
                events=[
                    at if each is record else usage for each, usage in zip(asset.events, usages.events, strict=True)
                ],
                inspections=[
                    at if each is record else usage
                    for each, usage in zip(asset.inspections, usages.inspections, strict=True)
                ],
            ),
            timeline.component,
        )
        for at in places
    ]
