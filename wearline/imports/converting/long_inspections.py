"""Converts the long layout of Maximo and SAP PM: one reading in each row, with the meter perhaps among them."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby

from wearline.core import limits
from wearline.imports.converting.claims import Claim, Claims
from wearline.imports.converting.long_readings import METER, Reading, readings_of
from wearline.imports.converting.parts import Parts
from wearline.imports.converting.spool import Cancellation, Spool
from wearline.imports.parsing.cells import ParsedSheet
from wearline.records.schemas import EventIn


@dataclass
class _Inspection:
    """The readings of one asset that were taken together."""

    date: datetime | None
    meter: float | None
    external_id: str | None
    rows: list[Reading]
    readings: dict[str, float] = field(default_factory=dict)


def convert_long(sheet: ParsedSheet, spool: Spool) -> None:
    parts = Parts(sheet, spool, sheet.profile.labels["measurement"])
    # Rows come in any order, and a temporary SQLite database sorts them on disk.
    with closing(sqlite3.connect("")) as sorter:
        sorter.execute(f"CREATE TABLE readings ({', '.join(Reading._fields)})")
        marks = ",".join("?" * len(Reading._fields))
        sorter.executemany(f"INSERT INTO readings VALUES ({marks})", readings_of(sheet, parts))
        ordered = map(Reading._make, sorter.execute("SELECT * FROM readings ORDER BY 1, 2, 3, 4, 5"))
        for tag, readings in groupby(ordered, key=lambda reading: reading.asset):
            sheet.progress(1.0)
            for each in _inspections(_accumulated(sheet, spool, _standing(sheet, spool, readings))):
                _spool(sheet, spool, parts, tag, each)
    parts.spool_events()


def _spool(sheet: ParsedSheet, spool: Spool, parts: Parts, tag: str, each: _Inspection) -> None:
    if each.readings:
        spool.add_inspection(tag, each.meter, each.date, each.readings, each.external_id)
    elif not any(row.service for row in each.rows):
        spool.add_event(EventIn(asset=tag, event="running", meter=each.meter, date=each.date))
    for component in {row.component for row in each.rows if row.service}:
        parts.service(tag, component, each.meter, each.date)
    if parts.hours.are_given:
        for component, *hours in {(row.component, row.component_hours, row.oil_hours) for row in each.rows}:
            parts.hours.see(tag, each.meter, component, hours[0], hours[1], each.date)
    if each.meter is None and sheet.fleet.clock == "meter":
        sheet.report.note("no_meter")


def _standing(sheet: ParsedSheet, spool: Spool, readings: Iterable[Reading]) -> Iterator[Reading]:
    """One asset's readings, without the cancelled ones and those that contradict another of the same moment."""
    for _, of_day in groupby(readings, key=lambda reading: (reading.date or "")[:10]):
        taken = list(of_day)
        live = {(each.name, each.value) for each in taken if not each.cancelled}
        claims = Claims(sheet)
        for each in taken:
            date = _moment(each.date)
            if each.cancelled:
                if (each.name, each.value) not in live:  # or it was entered again as it was
                    value = None if each.delta else each.value
                    spool.cancellations.append(Cancellation(each.asset, date, each.meter, each.name or None, value))
                continue
            claim = Claim(each.row, date, each.external_id, each.unread, {each.name or "meter": each.value})
            if each.delta or each.exchanged or claims.admit(each.asset, each.meter, claim):
                yield each


def _accumulated(sheet: ParsedSheet, spool: Spool, readings: Iterable[Reading]) -> Iterator[Reading]:
    """One asset's readings, with increments added up. Spools a meter change at each rollover or exchange."""
    last: dict[str, float | None] = {}
    for reading in readings:
        row, name, value, date = reading.row, reading.name, reading.value, _moment(reading.date)
        if name == METER and name not in last and (reading.delta or reading.exchanged):
            last[name] = sheet.stored.last_meter(reading.asset, date)
        before, cut_at = last.get(name), None
        if before is None and (reading.delta or (reading.exchanged and name == METER)):
            sheet.problem(
                row, "value", "it builds on an earlier reading, and there is none. Import the last full one too"
            )
            continue
        if reading.delta:
            value += before or 0.0
        if name == METER and reading.exchanged:
            cut_at = before
        elif name == METER and reading.rollover:
            if (cut_at := reading.rollover_at) is None:
                sheet.problem(
                    row, "rollover", "the counter wrapped. Give the value at which it does as the mapping's `rollover`"
                )
                continue
            value %= cut_at
        if name == METER and not 0 <= value <= limits.LARGEST_AGE >= (cut_at or 0):
            sheet.problem(row, "value", f"a meter cannot be {value:g}")
            continue
        if cut_at is not None and sheet.fleet.clock == "meter":
            new_meter = value if reading.exchanged else None
            spool.add_event(
                EventIn(asset=reading.asset, event="meter_change", meter=cut_at, date=date, new_meter=new_meter)
            )
        last[name] = value
        yield reading._replace(value=value)


def _inspections(readings: Iterable[Reading]) -> Iterator[_Inspection]:
    """Group readings into inspections: one a day, unless a measurement is read again or the meter moves."""
    current = None
    for new in _moments(readings):
        if current and _is_same_inspection(current, new):
            current.readings |= new.readings
            current.rows += new.rows
            current.meter = new.meter if current.meter is None else current.meter
            continue
        if current:
            yield current
        current = new
    if current:
        yield current


def _moments(readings: Iterable[Reading]) -> Iterator[_Inspection]:
    """The readings of each moment. A second value of one measurement begins another inspection, and so is kept."""
    for (date, meter, external_id), together in groupby(readings, key=lambda reading: reading[1:4]):
        taken = list(together)
        meter = next((each.value for each in reversed(taken) if each.name == METER), meter)
        new = _Inspection(_moment(date), meter, external_id, taken)
        for each in (each for each in taken if each.name != METER):
            if new.readings.get(each.name, each.value) != each.value:
                yield new
                new = _Inspection(new.date, meter, external_id, [])
            new.readings[each.name] = each.value
        yield new


def _is_same_inspection(earlier: _Inspection, later: _Inspection) -> bool:
    return (
        bool(earlier.date and later.date and earlier.date.date() == later.date.date())
        and earlier.external_id == later.external_id
        and (earlier.meter is None or later.meter in (None, earlier.meter))
        and not earlier.readings.keys() & later.readings.keys()
    )


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
