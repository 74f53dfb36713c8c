"""Converts the long layout of Maximo and SAP PM: one reading in each row, with the meter perhaps among them."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.imports.converting.spool import Spool
from wearline.imports.converting.wide_inspections import is_placed
from wearline.imports.layout.columns import known_measurement
from wearline.imports.layout.vocabulary import FIELDS, folded
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.schemas import EventIn, EventKind, Measurement

# The last meter stored for an asset before a date.
LastMeter = Callable[[str, datetime | None], float | None]

_METER = ""  # no measurement can have this name


class _Reading(NamedTuple):
    asset: str
    date: str | None
    meter: float | None
    external_id: str | None
    row: int
    name: str
    value: float
    delta: bool
    rollover: bool
    exchanged: bool
    service: bool


@dataclass
class _Inspection:
    """The readings of one asset that were taken together."""

    date: datetime | None
    meter: float | None
    external_id: str | None
    serviced: bool
    readings: dict[str, float] = field(default_factory=dict)


def convert_long(sheet: ParsedSheet, spool: Spool, last_meter: LastMeter) -> None:
    # Rows come in any order, and a temporary SQLite database sorts them on disk.
    with closing(sqlite3.connect("")) as sorter:
        sorter.execute(f"CREATE TABLE readings ({', '.join(_Reading._fields)})")
        sorter.executemany(
            f"INSERT INTO readings VALUES ({','.join('?' * len(_Reading._fields))})", _readings(sheet, spool)
        )
        ordered = map(_Reading._make, sorter.execute("SELECT * FROM readings ORDER BY 1, 2, 3, 4, 5"))
        for tag, readings in groupby(ordered, key=lambda reading: reading.asset):
            sheet.progress(1.0)
            for each in _inspections(_accumulated(sheet, spool, readings, last_meter)):
                if each.readings:
                    spool.add_inspection(tag, each.meter, each.date, each.readings, each.external_id)
                if each.serviced or not each.readings:
                    event: EventKind = "service" if each.serviced else "running"
                    spool.add_event(EventIn(asset=tag, event=event, meter=each.meter, date=each.date))
                if each.meter is None and sheet.fleet.clock == "meter":
                    sheet.report.note("no_meter")


def _readings(sheet: ParsedSheet, spool: Spool) -> Iterator[_Reading]:
    points = {point.lstrip("0"): meaning for point, meaning in sheet.mapping.points.items()}
    resolve = cache(_MeasurementResolver(sheet, spool).resolve)
    for row, fields, _ in sheet.rows():
        tag, name = fields.get("asset"), fields.get("measurement")
        if fields.get("cancelled"):
            sheet.report.note("cancelled_readings", row)
            continue
        if (point := fields.get("point", "").lstrip("0")) in points:
            if (meaning := points[point]) is None:
                continue
            tag, name = meaning.asset, meaning.measurement
        elif point and not (tag and name):
            example = f'{{"points": {{"{point}": {{"asset": "P-1", "measurement": "RF53H"}}}}}}'
            sheet.problem(row, "point", f"the file does not say what point {quoted(point)} is. Map it, as in {example}")
            continue
        if name is None:
            sheet.problem(row, "measurement", "it is blank")
            continue
        date, target = fields.get("date"), resolve(name) if "value" in fields else None
        if target is not None and is_placed(sheet, row, tag, fields.get("meter"), date):
            flags = (fields.get(flag, False) for flag in ("delta", "rollover", "exchanged", "service"))
            place = tag, date and date.isoformat(), fields.get("meter"), fields.get("external_id")
            yield _Reading._make([*place, row, target, fields["value"], *flags])


class _MeasurementResolver:
    """Resolves a reading's name in the file to a measurement, to `_METER`, or to None if it is left out."""

    def __init__(self, sheet: ParsedSheet, spool: Spool) -> None:
        self._sheet, self._spool = sheet, spool
        self._mapped = {name.casefold(): target for name, target in sheet.mapping.measurements.items()}
        # With a column for it, or a name in the mapping, no other reading is taken for the meter.
        self._seeks_meter = not sheet.column_name("meter") and "meter" not in self._mapped.values()
        self._meter: str | None = None

    def resolve(self, name: str) -> str | None:
        target = self._mapped.get(name.casefold(), name)
        if target is None or target == "meter":
            return target and _METER
        known: list[dict[str, Any]] = [*self._sheet.fleet.measurements, *map(dict, self._spool.measurements.values())]
        if found := known_measurement(target, known):
            return found
        if self._seeks_meter and name.casefold() not in self._mapped and folded(name) in FIELDS["inspections"]["meter"]:
            if folded(self._meter or name) != folded(name):
                raise Invalid(
                    "ambiguous_meter",
                    f"Both {quoted(self._meter or '')} and {quoted(name)} could be the working age. Say which, as in "
                    f'{{"measurements": {{"{name}": "meter"}}}}.',
                )
            self._meter = name
            return _METER
        if len(known) >= limits.MEASUREMENTS:
            raise Invalid("too_many_measurements", f"A fleet can have at most {limits.MEASUREMENTS} measurements.")
        self._spool.measurements[target] = Measurement(name=target)
        return target


def _accumulated(
    sheet: ParsedSheet, spool: Spool, readings: Iterable[_Reading], last_meter: LastMeter
) -> Iterator[_Reading]:
    """One asset's readings, with increments added up. Spools a meter change at each rollover or exchange."""
    last: dict[str, float | None] = {}
    for reading in readings:
        row, name, value, date = reading.row, reading.name, reading.value, _moment(reading.date)
        if name == _METER and name not in last and (reading.delta or reading.exchanged):
            last[name] = last_meter(reading.asset, date)
        before, cut_at = last.get(name), None
        if before is None and (reading.delta or (reading.exchanged and name == _METER)):
            sheet.problem(
                row, "value", "it builds on an earlier reading, and there is none. Import the last full one too"
            )
            continue
        if reading.delta:
            value += before or 0.0
        if name == _METER and reading.exchanged:
            cut_at = before
        elif name == _METER and reading.rollover:
            if (cut_at := sheet.mapping.rollover) is None:
                sheet.problem(
                    row, "rollover", "the counter wrapped. Give the value at which it does as the mapping's `rollover`"
                )
                continue
            value %= cut_at
        if name == _METER and not 0 <= value <= limits.LARGEST_AGE >= (cut_at or 0):
            sheet.problem(row, "value", f"a meter cannot be {value:g}")
            continue
        if cut_at is not None and sheet.fleet.clock == "meter":
            new_meter = value if reading.exchanged else None
            spool.add_event(
                EventIn(asset=reading.asset, event="meter_change", meter=cut_at, date=date, new_meter=new_meter)
            )
        last[name] = value
        yield reading._replace(value=value)


def _inspections(readings: Iterable[_Reading]) -> Iterator[_Inspection]:
    """Group readings into inspections: one a day, unless a measurement is read again or the meter moves."""
    current = None
    for (date, meter, external_id), together in groupby(readings, key=lambda reading: reading[1:4]):
        taken = list(together)
        values = {reading.name: reading.value for reading in taken}
        new = _Inspection(
            _moment(date), values.pop(_METER, meter), external_id, any(each.service for each in taken), values
        )
        if current and _is_same_inspection(current, new):
            current.readings |= new.readings
            current.serviced |= new.serviced
            current.meter = new.meter if current.meter is None else current.meter
            continue
        if current:
            yield current
        current = new
    if current:
        yield current


def _is_same_inspection(earlier: _Inspection, later: _Inspection) -> bool:
    return (
        bool(earlier.date and later.date and earlier.date.date() == later.date.date())
        and earlier.external_id == later.external_id
        and (earlier.meter is None or later.meter in (None, earlier.meter))
        and not earlier.readings.keys() & later.readings.keys()
    )


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
