"""The other ways in which an asset's records can plausibly be read.

"Don't replace" is given only if it holds under each of them. Every function here finds one kind of slip, and says what
the life in service would be if that slip had been made. The policy then judges those lives like any other.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import itemgetter
from statistics import median_low

from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.meters import Dated, dated_meters, runs_backward
from wearline.records.rows import SLACK, EventRow, InspectionRow, RecordRow, order_in_time
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_MOST_DOUBTS = 8  # of one kind, in one life: the newest are followed up
_MOST_SLIPS_IN_A_FILE = 2  # with more rows out of order than this, a file fills in the past
_TIMES_USUAL = 20  # where age is not a time, a meter is too fast at this many times the asset's usual rate


@dataclass(frozen=True)
class Doubt:
    flag: str
    record: RecordRow | None = None  # the one at fault
    lives: tuple[Life, ...] = ()  # if the rule replaces any of these, "don't replace" is withheld
    decisive: bool = False  # if it replaces them all, the advice is to replace
    age_unknown: bool = False  # there is no "don't replace" and no figure, whatever the lives say
    # The lives count only where the first is at more risk than the records as they stand.
    only_if_riskier: bool = False
    # The lives count only where the rule replaces them all.
    only_together: bool = False


def doubts_of(fleet: Fleet, timeline: Timeline, life: Life, interval: float, horizon: float) -> list[Doubt]:
    """`interval` is the policy's between inspections, and `horizon` the age for which a reading stays fresh."""
    doubts = [*_of_start(fleet, life), *_of_future_dates(timeline, life)]
    if fleet.clock == "meter":
        doubts += [*_of_placing(timeline, life), *_of_meters(fleet, timeline, life, horizon)]
        doubts += _of_passed_over(timeline, life, horizon)
    if life.inspections:
        doubts += [*_of_order(fleet, life), *_of_repeat(life, interval)]
    return doubts


def _of_start(fleet: Fleet, life: Life) -> Iterator[Doubt]:
    if life.start_assumed and fleet.clock == "calendar":
        yield Doubt("age_unknown", age_unknown=True)
    elif life.start_assumed:
        yield Doubt("missing_install")


def _of_future_dates(timeline: Timeline, life: Life) -> Iterator[Doubt]:
    """Work can be planned, but a failure or a sample cannot: its date is wrong, and it may be the latest or not."""
    for event in timeline.asset.planned:
        if event.event == "failure":
            yield Doubt("future_date", event, age_unknown=True)
    for inspection in timeline.asset.set_aside[-_MOST_DOUBTS:]:
        without = replace(life, inspections=[pair for pair in life.inspections if pair[1].id != inspection.id])
        yield Doubt("future_date", inspection, (without, _with_latest(without, inspection, life.end)))


def _of_placing(timeline: Timeline, life: Life) -> Iterator[Doubt]:
    usages = timeline.usages
    if timeline.unplaced:
        yield Doubt("no_working_age", timeline.unplaced[-1], age_unknown=True)
    if not (usages.counter_unclear or usages.extrapolated or usages.counter_assumed):
        return
    records = life.records
    if unclear := [record for record in usages.counter_unclear if record in records]:
        yield Doubt("counter_unclear", unclear[-1], age_unknown=True)
    if any(record in records for record in usages.extrapolated):
        yield Doubt("age_estimated")
    if assumed := [each for _, each in life.inspections if each in usages.counter_assumed]:
        late = replace(life, inspections=[pair for pair in life.inspections if pair[1] not in assumed])
        yield Doubt("counter_assumed", assumed[-1], (late,), only_if_riskier=True)


def _of_meters(fleet: Fleet, timeline: Timeline, life: Life, horizon: float) -> Iterator[Doubt]:
    """Where two dated meters contradict each other, either may be mistyped."""
    dated = dated_meters(timeline)
    began = life.install.date if life.install and life.install.date else None
    fastest, faults = _fastest_rate(fleet, dated), []
    for earlier, later in pairwise(dated):
        if later[1] < life.start and earlier[1] < life.start and (began is None or later[0] < began):
            continue  # of an earlier life
        if runs_backward(earlier, later):
            faults.append(("meter_backward", earlier, later))
        elif (
            earlier[1] >= life.start
            and later[1] - earlier[1] > horizon + fastest * (later[0] - earlier[0] + SLACK).total_seconds()
        ):
            faults.append(("meter_too_fast", earlier, later))
    for flag, earlier, later in faults[-_MOST_DOUBTS:]:
        lives = [each for _, _, record in (later, earlier) for each in _without_meter(fleet, timeline, record)]
        if flag == "meter_too_fast":
            yield Doubt(flag, later[2], tuple(lives[:1]), age_unknown=True)
            continue
        # Later records that carry on from the higher meter bear the age out.
        is_alone = all(each[1] >= earlier[1] for each in dated[dated.index(later) + 1 :])
        borne_out = is_alone and later is not dated[-1] and life.install not in (earlier[2], later[2])
        yield Doubt(flag, later[2], tuple(lives), age_unknown=not borne_out)


def _fastest_rate(fleet: Fleet, dated: list[Dated]) -> float:
    """The most that this asset's meter can gain in a second."""
    if unit_seconds := seconds_in(fleet.age_unit):
        return 1.01 / unit_seconds
    rates = [
        (b[1] - a[1]) / (b[0] - a[0]).total_seconds()
        for a, b in pairwise(dated)
        if b[0] - a[0] >= SLACK and b[1] > a[1]
    ]
    return _TIMES_USUAL * median_low(rates) if len(rates) >= 2 else float("inf")


def _of_passed_over(timeline: Timeline, life: Life, horizon: float) -> Iterator[Doubt]:
    """An inspection with a lower meter than the latest may be a late sample, or the true latest with a wrong meter."""
    latest: RecordRow | None = life.inspections[-1][1] if life.inspections else life.install
    if latest is None or not timeline.asset.inspections:
        return
    rows = zip(timeline.usages.inspections, timeline.asset.inspections, strict=True)
    reached = life.inspections[-1][0] if life.inspections else life.start
    later = [
        (usage, each) for usage, each in rows if usage is not None and usage <= reached and _may_be_newer(each, latest)
    ]
    in_file = Counter(each.import_id for _, each in later)
    own = {each.id for _, each in life.inspections}
    for usage, each in later[-_MOST_DOUBTS:]:
        if each.import_id is not None and in_file[each.import_id] > _MOST_SLIPS_IN_A_FILE:
            continue
        now, soon = (_with_latest(life, each, at) for at in (life.end, life.end + horizon))
        if each.id in own:
            if usage < reached:
                lives, is_undated = (now, soon, _until(life, usage)), order_in_time(each, latest) is None
                yield Doubt("out_of_order", each, lives, decisive=is_undated, only_if_riskier=True)
        elif usage == life.start and order_in_time(each, life.install or each) == "after":
            yield Doubt("read_at_install", each, (now,))
        elif usage >= later[-1][0] and not _is_last_sample(timeline, usage, horizon):
            yield Doubt("out_of_order", each, (now, soon), only_if_riskier=True)


def _may_be_newer(inspection: InspectionRow, other: RecordRow) -> bool:
    """By their dates where those tell, and else by their arrival. The rows of one file come in any order."""
    if (order := order_in_time(inspection, other)) is not None:
        return order == "after"
    if inspection.import_id is not None and isinstance(other, EventRow):
        return False  # events and inspections come in separate files, in either order
    return inspection.recorded_at > other.recorded_at


def _is_last_sample(timeline: Timeline, usage: float, horizon: float) -> bool:
    """Whether it was taken shortly before an earlier life ended: the laboratory's late word on the old component."""
    return any(life.start <= usage <= life.end <= usage + horizon for life in timeline.lives[:-1])


def _of_order(fleet: Fleet, life: Life) -> Iterator[Doubt]:
    """Records that the working age does not put in order: those at one meter, or on one day of the calendar."""
    usage, latest = life.inspections[-1]

    def is_unordered(at: float, record: RecordRow) -> bool:
        if fleet.clock == "calendar":
            return order_in_time(record, latest) is None
        return at == usage and order_in_time(record, latest) is None

    for at, each in life.inspections[-_MOST_DOUBTS - 1 : -1]:
        if is_unordered(at, each) and any(
            latest.readings.get(name, value) != value for name, value in each.readings.items()
        ):
            yield Doubt("samples_disagree", each, (_with_latest(life, each, usage),), only_if_riskier=True)
    services = [
        (at, event)
        for at, event in life.interim_events
        if event.event == "service"
        and at >= usage
        and (is_unordered(at, event) or _may_be_newer(latest, event))
        and not _is_drawn_at(latest, event)
    ]
    if services and usage > life.start:
        others = [pair for pair in life.interim_events if pair not in services]
        before = usage - (usage - life.start) * 1e-9, services[0][1]
        yield Doubt(
            "service_order_unknown",
            services[0][1],
            (replace(life, interim_events=sorted([*others, before], key=itemgetter(0))),),
            decisive=True,
        )


def _is_drawn_at(sample: InspectionRow, service: EventRow) -> bool:
    """In files, a sample with its service is of the oil drained: they share a row, or there are no dates to doubt."""
    if sample.import_id is None or service.import_id is None:
        return False
    return sample.import_id == service.import_id or sample.date is None


def _of_repeat(life: Life, interval: float) -> Iterator[Doubt]:
    """A sample that soon follows another repeats it. It shows no change, which must not undo what the first found."""
    usage, latest = life.inspections[-1]
    first = len(life.inspections) - 1
    while first and usage - life.inspections[first - 1][0] < interval / 2:
        first -= 1
    if (then := life.inspections[first][0]) < usage and not any(
        at >= then for at, each in life.interim_events if each.event == "service"
    ):
        alone = replace(life, inspections=[*life.inspections[:first], (usage, latest)])
        before = _until(life, life.inspections[-2][0])
        alone_before = replace(before, inspections=[*life.inspections[:first], life.inspections[-2]])
        yield Doubt("repeat_sample", latest, (alone, alone_before), decisive=True, only_together=True)


def _with_latest(life: Life, inspection: InspectionRow, usage: float) -> Life:
    others = [pair for pair in life.inspections if pair[1] is not inspection]
    return replace(
        life,
        end=max(life.end, usage),
        inspections=[*others, (usage, inspection)],
        interim_events=[pair for pair in life.interim_events if pair[0] < usage],
    )


def _until(life: Life, usage: float) -> Life:
    inspections = [pair for pair in life.inspections if pair[0] <= usage]
    return replace(
        life,
        end=usage,
        inspections=inspections,
        interim_events=[pair for pair in life.interim_events if pair[0] < usage],
    )


def _without_meter(fleet: Fleet, timeline: Timeline, record: RecordRow) -> tuple[Life, ...]:
    """The life in service if this record is placed by its date alone."""
    if isinstance(record, EventRow) and record.event == "meter_change":
        return ()
    asset = timeline.asset
    events = [each._replace(meter=None) if each is record else each for each in asset.events]
    inspections = [each._replace(meter=None) if each is record else each for each in asset.inspections]
    life = timeline_of(fleet, replace(asset, events=events, inspections=inspections), timeline.component).in_service
    return (life,) if life else ()
