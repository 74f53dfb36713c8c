"""From one asset's records to its lives."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from wearline.records.rows import ENDINGS, AssetRecords, EventRow, InspectionRow, R, RecordRow, order_in_time, part_key
from wearline.records.schemas import Ending
from wearline.records.tables import Fleet
from wearline.records.usage import Usages, usages_of


@dataclass
class Life:
    """One component's life. `start`, `end` and the first item of each pair are usages: the asset's total ages."""

    start: float
    end: float
    install: EventRow | None = None
    ended_by: EventRow | None = None
    running: bool = True
    # No install and no earlier ending says when it began.
    start_assumed: bool = False
    inspections: list[tuple[float, InspectionRow]] = field(default_factory=list)
    interim_events: list[tuple[float, EventRow]] = field(default_factory=list)  # services, meter changes and `running`

    @property
    def entry_age(self) -> float:
        return (self.install and self.install.age) or 0.0

    @property
    def count(self) -> int:
        """How many lives it stands for."""
        return (self.install and self.install.stands_for) or 1

    @property
    def origin(self) -> float:
        """The usage at which the component's age was 0."""
        return self.start - self.entry_age

    def age_at(self, usage: float) -> float:
        return usage - self.start + self.entry_age

    @property
    def age(self) -> float:
        return self.age_at(self.end)

    @property
    def service_ages(self) -> list[float]:
        """The ages at services. An inspection at a service's meter precedes it, unless it is known to be later."""
        ages = set()
        for usage, event in self.interim_events:
            if event.event == "service":
                first = bisect_left(self.inspections, usage, key=itemgetter(0))
                last = bisect_right(self.inspections, usage, key=itemgetter(0))
                read_since = any(order_in_time(each, event) == "after" for _, each in self.inspections[first:last])
                ages.add(max(self.age_at(usage) * (1 - 1e-12 * read_since), self.entry_age))
        return sorted(ages)

    @property
    def ending(self) -> Ending:
        if self.ended_by and self.ended_by.event == "failure":
            return "failure"
        return "running" if self.running else "preventive"

    @property
    def boundaries(self) -> list[EventRow]:
        """The life's install and its ending, where recorded. Their ids identify the life."""
        return [event for event in (self.install, self.ended_by) if event]

    @property
    def records(self) -> list[RecordRow]:
        return [*self.boundaries, *(event for _, event in self.interim_events), *(each for _, each in self.inspections)]

    @property
    def latest_record(self) -> RecordRow:
        latest: list[tuple[float, RecordRow]] = [*self.inspections[-1:], *self.interim_events[-1:]]
        return self.ended_by or (max(latest, key=itemgetter(0))[1] if latest else self.boundaries[0])

    @property
    def excluded(self) -> str | None:
        return (self.install and self.install.excluded) or (self.ended_by and self.ended_by.excluded) or None


@dataclass(frozen=True)
class Timeline:
    asset: AssetRecords
    component: str | None
    usages: Usages
    lives: list[Life]
    unplaced: list[RecordRow]  # no working age can be found for these
    outside: list[InspectionRow]  # before the first install

    @cached_property
    def placed(self) -> list[tuple[float, RecordRow]]:
        """The records that have a usage, with it: the events and then the inspections, each in order of arrival."""
        records: list[RecordRow] = [*self.asset.events, *self.asset.inspections]
        usages = [*self.usages.events, *self.usages.inspections]
        return [(usage, record) for usage, record in zip(usages, records, strict=True) if usage is not None]

    @property
    def in_service(self) -> Life | None:
        return self.lives[-1] if self.lives and self.lives[-1].running else None


def timeline_of(fleet: Fleet, asset: AssetRecords, component: str | None = None) -> Timeline:
    """The lives of the whole asset or of one `component`, which the whole asset's events also begin and end."""
    return timeline_from(asset, usages_of(fleet, asset), component)


def timeline_from(asset: AssetRecords, usages: Usages, component: str | None) -> Timeline:
    unplaced: list[RecordRow] = []
    # An event on another part shows only that this part was still running then.
    own = None, part_key(component)
    events = [each if part_key(each.component) in own else each._replace(event="running") for each in asset.events]
    lives = _lives_from(_in_order(events, usages.events, unplaced))
    inspections = _in_order(asset.inspections, usages.inspections, unplaced)
    if len(set(usages.inspections)) < len(usages.inspections):  # an idle asset is read again at the same meter
        inspections.sort(key=lambda pair: (pair[0], pair[1].date or pair[1].recorded_at))
    outside = _assign_inspections(inspections, lives)
    return Timeline(asset, component, usages, [life for life in lives if _has_happened(life)], unplaced, outside)


def part_timelines(fleet: Fleet, whole: Timeline) -> list[Timeline]:
    """The asset's timeline, and that of each part with events of its own."""
    parts = [timeline_of(fleet, whole.asset, component) for component in whole.asset.components]
    described = any(life.boundaries for life in whole.lives)
    return [whole, *parts] if described or not parts else parts


class Dated(NamedTuple):
    date: datetime
    usage: float
    record: RecordRow


def dated_meters(timeline: Timeline) -> list[Dated]:
    """The records with both a date and a meter, with their usage, in order of time."""
    dated = [Dated(row.date, usage, row) for usage, row in timeline.placed if row.date and row.meter is not None]
    return sorted(dated, key=itemgetter(0, 1))


def _in_order(records: Sequence[R], usages: Sequence[float | None], unplaced: list[RecordRow]) -> list[tuple[float, R]]:
    """Records with their usages, sorted by usage and then by arrival. Those without one are added to `unplaced`."""
    placed: Iterable[Any] = zip(usages, records, strict=True)
    if None in usages:
        unplaced.extend(record for usage, record in zip(usages, records, strict=True) if usage is None)
        placed = [pair for pair in placed if pair[0] is not None]
    return sorted(placed, key=itemgetter(0))


def _lives_from(events: list[tuple[float, EventRow]]) -> list[Life]:
    """Split events into lives. Each ending opens a life, in case records follow; empty ones are dropped later."""
    lives = [Life(0.0, 0.0, start_assumed=True)]
    for usage, event in _endings_first(events):
        life = lives[-1]
        if event.event == "install":
            if life.start_assumed or (life.install is None and life.start == usage):
                lives.pop()
            elif life.install:
                life.end = usage  # its ending was not recorded, so it is only known to have lasted until now
            life.running = False
            lives.append(Life(usage, usage, install=event))
        elif event.event in ENDINGS:
            life.end, life.ended_by, life.running = usage, event, False
            lives.append(Life(usage, usage))
        elif life.install or life.start_assumed or usage > life.start:
            life.end = usage
            life.interim_events.append((usage, event))
    return lives


def _endings_first(events: list[tuple[float, EventRow]]) -> Iterator[tuple[float, EventRow]]:
    """At equal usage, put endings before installs, since a replacement may be reported in either order. At an asset's
    first install the reported order stands, since a component may fail at the moment its records begin."""
    begun = False
    for _, same_usage in groupby(events, key=itemgetter(0)):
        group = list(same_usage)
        if begun and len(group) > 1:
            group.sort(key=lambda pair: {"failure": 0, "preventive": 1, "install": 2}.get(pair[1].event, -1))
        begun = begun or any(event.event in ("install", *ENDINGS) for _, event in group)
        yield from group


def _assign_inspections(inspections: list[tuple[float, InspectionRow]], lives: list[Life]) -> list[InspectionRow]:
    """Give each life its inspections, and return those before the first. One at an ending belongs to the life that
    ends; one at an install with no ending belongs to the life that begins."""
    usages = [usage for usage, _ in inspections]
    cuts = [bisect_left(usages, lives[0].start)]
    for life, following in pairwise(lives):
        cut = bisect_left(usages, following.start)
        while life.ended_by and cut < len(usages) and usages[cut] == following.start:
            cut += 1
        cuts.append(max(cut, cuts[-1]))
    for life, first, last in zip(lives, cuts, [*cuts[1:], len(usages)], strict=True):
        life.inspections = inspections[first:last]
        if life.inspections:
            life.end = max(life.end, usages[last - 1])
    return [inspection for _, inspection in inspections[: cuts[0]]]


def _has_happened(life: Life) -> bool:
    # A second preventive removal at one moment is a repeat; a second failure may be real, so the data check reports it.
    return bool(life.install or life.inspections or life.end > life.start or life.ending == "failure")
