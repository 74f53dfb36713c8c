"""Where each record lies on its asset's own clock.

An asset's *usage* is its total working age: the meter, made continuous across meter changes, or the calendar time
since its first record. A component's age is a difference of two usages.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import pairwise
from operator import itemgetter

from wearline.records.rows import ENDINGS, AssetRecords, EventRow, RecordRow, order_in_time
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in


@dataclass
class Usages:
    """`events` and `inspections` follow the asset's records, with None where one cannot be placed."""

    events: list[float | None]
    inspections: list[float | None]
    # The meter changes, recorded or implied by a meter that restarts.
    changes: list[EventRow] = field(default_factory=list)
    # Records placed by their date beyond the meter readings, which is an estimate.
    extrapolated: list[RecordRow] = field(default_factory=list)
    # Records without a date that were imported onto an asset with a meter change, and fit more than one counter.
    counter_unclear: list[RecordRow] = field(default_factory=list)
    # Records that seem to precede a meter change, but whose fallen meter is taken to be the new counter's.
    counter_assumed: list[RecordRow] = field(default_factory=list)


def usages_of(fleet: Fleet, asset: AssetRecords) -> Usages:
    records: list[RecordRow] = [*_with_times(asset), *asset.inspections]
    usages = Usages([], [])
    if fleet.clock == "calendar":
        placed = _by_calendar(records, seconds_in(fleet.age_unit) or 1.0)
    else:
        placed = [record.meter for record in records]
        changes = [event for event in asset.events if event.event == "meter_change"]
        if changes := changes + _restarts(asset.events, changes):
            placed, usages.changes = _across_changes(records, changes, usages), changes
        if None in placed:
            placed = _from_dates(records, placed, seconds_in(fleet.age_unit), usages.extrapolated)
    usages.events, usages.inspections = placed[: len(asset.events)], placed[len(asset.events) :]
    return usages


def _with_times(asset: AssetRecords) -> list[EventRow]:
    """The events, with a time of day for installs and endings that have none. At midnight they would make a false life.

    An ending follows that day's inspections, unless its install is timed. An install follows that day's ending.
    """
    if not any(each.date and each.date.time() == time() for each in asset.events):
        return asset.events
    read = _latest_by_day(asset.inspections)
    installed = _latest_by_day([each for each in asset.events if each.event == "install"])

    def put_after(event: EventRow, moments: dict[date, datetime]) -> EventRow:
        if event.date is None or event.date.time() != time():
            return event
        return event._replace(date=moments.get(event.date.date(), event.date))

    read = {day: moment for day, moment in read.items() if day not in installed or installed[day].time() == time()}
    events = [put_after(each, read) if each.event in ENDINGS else each for each in asset.events]
    ended = _latest_by_day([each for each in events if each.event in ENDINGS])
    return [put_after(each, ended) if each.event == "install" else each for each in events]


def _latest_by_day(records: Sequence[RecordRow]) -> dict[date, datetime]:
    return {moment.date(): moment for moment in sorted(record.date for record in records if record.date)}


def _restarts(events: Sequence[EventRow], changes: Sequence[EventRow]) -> list[EventRow]:
    """The meter changes implied by a meter that restarts at each install, as EXAKT's can. Only dates reveal them."""
    boundaries = [
        (each.date.date(), each.event == "install", each.meter, each)
        for each in events
        if each.date and each.meter is not None and each.component is None and each.event in ("install", *ENDINGS)
    ]
    found, is_installed = [], False
    for (ended, is_install, last, _), (day, begins, first, install) in pairwise(
        sorted(boundaries, key=itemgetter(0, 1))
    ):
        is_installed |= is_install
        if is_installed and begins and not is_install and first == (install.age or 0.0) < last:
            recorded = any(ended <= (change.date or change.recorded_at).date() <= day for change in changes)
            if not recorded:
                found.append(install._replace(event="meter_change", meter=last, new_meter=first))
    return found


def _by_calendar(records: Sequence[RecordRow], unit_seconds: float) -> list[float | None]:
    first = min((record.date for record in records if record.date), default=datetime.min)
    return [(record.date - first).total_seconds() / unit_seconds if record.date else None for record in records]


def _across_changes(records: Sequence[RecordRow], changes: list[EventRow], found: Usages) -> list[float | None]:
    changes.sort(key=lambda change: (change.date or change.recorded_at, change.id))
    offsets = [0.0]
    for change in changes:
        offsets.append(offsets[-1] + (change.meter or 0.0) - (change.new_meter or 0.0))
    # The span of values that each counter showed.
    lows = [0.0, *(change.new_meter or 0.0 for change in changes)]
    highs = [*(change.meter or 0.0 for change in changes), float("inf")]

    def counter_of(record: RecordRow, meter: float) -> int:
        if isinstance(record, EventRow) and record.event == "meter_change":
            return changes.index(record)
        counter = sum(_is_after(record, meter, change) for change in changes)
        if record.date is None:
            fitting = [k for k in range(len(offsets)) if lows[k] <= meter <= highs[k]]
            if len(fitting) == 1:
                return fitting[0]
            if record.import_id is not None and not _in_file_with(record, changes):
                found.counter_unclear.append(record)
        return counter

    counters = [None if record.meter is None else counter_of(record, record.meter) for record in records]
    for number, change in enumerate(changes):
        own = [place for place, counter in enumerate(counters) if counter == number and records[place] != change]
        for place in _after_a_fall(records, own, change):
            counters[place] = number + 1
            found.counter_assumed.append(records[place])
    return [
        None if counter is None else (record.meter or 0.0) + offsets[counter]
        for record, counter in zip(records, counters, strict=True)
    ]


def _after_a_fall(records: Sequence[RecordRow], places: list[int], change: EventRow) -> list[int]:
    """A meter change is often recorded only once a reading has fallen. These are the records from that fall on."""
    if all(records[place].date for place in places):
        places = sorted(places, key=lambda place: (records[place].date, records[place].meter))
    else:  # the rows of one file come in any order
        places = sorted(places, key=lambda place: (records[place].recorded_at, records[place].meter))
    meters = [records[place].meter or 0.0 for place in places]
    peak = max(range(len(meters)), key=lambda position: (meters[position], position), default=0)
    fallen = [place for place in places[peak + 1 :] if order_in_time(records[place], records[places[peak]]) != "before"]
    return [
        place
        for place in fallen
        if (records[place].meter or 0.0) >= (change.new_meter or 0.0)
        and (records[place].date or records[place].import_id is None)
    ]


def _in_file_with(record: RecordRow, changes: Sequence[EventRow]) -> bool:
    """Whether an event came in one file with all the meter changes, so that the order of rows tells its counter."""
    return isinstance(record, EventRow) and all(change.import_id == record.import_id for change in changes)


def _is_after(record: RecordRow, meter: float, change: EventRow) -> bool:
    if record.date is None:
        # Without a date, a record is read off the counter in use when it arrived.
        return record.id > change.id if isinstance(record, EventRow) else record.recorded_at > change.recorded_at
    changed = change.date or change.recorded_at
    if record.date.date() != changed.date():
        return record.date > changed
    if (order := order_in_time(record, change)) is not None:
        return order == "after"
    # On the day itself the time is often missing, but the value tells the counter.
    from_new, from_old = abs(meter - (change.new_meter or 0.0)), abs(meter - (change.meter or 0.0))
    return from_new < from_old


def _from_dates(
    records: Sequence[RecordRow], placed: list[float | None], unit_seconds: float | None, extrapolated: list[RecordRow]
) -> list[float | None]:
    """Estimate the usage of records with no meter, by linear interpolation between dated meter readings. Beyond them
    the asset's average rate applies; with only one, an asset whose age is a time is taken to run without stopping."""
    known = [(record, usage) for record, usage in zip(records, placed, strict=True) if usage is not None]
    anchors = dict(sorted((record.date, usage) for record, usage in known if record.date))
    dates = list(anchors)
    if not dates:
        return placed
    span = (dates[-1] - dates[0]).total_seconds()
    rate = max(anchors[dates[-1]] - anchors[dates[0]], 0.0) / span if span else unit_seconds and 1 / unit_seconds

    def estimate(record: RecordRow, date: datetime) -> float | None:
        if date in anchors:
            return anchors[date]
        if dates[0] < date < dates[-1]:
            later = bisect_left(dates, date)
            before, after = dates[later - 1], dates[later]
            return anchors[before] + (anchors[after] - anchors[before]) * ((date - before) / (after - before))
        if rate is None:
            return None
        extrapolated.append(record)
        nearest = dates[0] if date < dates[0] else dates[-1]
        # It cannot lie before an undated meter reading that had already arrived by that day.
        passed = (usage for other, usage in known if not other.date and other.recorded_at.date() <= date.date())
        return max(anchors[nearest] + rate * (date - nearest).total_seconds(), max(passed, default=0.0))

    return [
        estimate(record, record.date) if usage is None and record.date else usage
        for record, usage in zip(records, placed, strict=True)
    ]
