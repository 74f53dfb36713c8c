"""A table with a row a reading, as Maximo and SAP PM keep them. The counter of working age may be among them."""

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
from wearline.imports.cells import Table
from wearline.imports.columns import known_measurement
from wearline.imports.inspections import is_placed
from wearline.imports.report import quoted
from wearline.imports.spool import Spool
from wearline.imports.vocabulary import FIELDS, plain
from wearline.records.schemas import EventIn, Measurement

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
class _Round:
    """The readings of one asset that were taken together."""

    date: datetime | None
    meter: float | None
    external_id: str | None
    serviced: bool
    readings: dict[str, float] = field(default_factory=dict)


def read_long(table: Table, spool: Spool, last_meter: LastMeter) -> None:
    # Rows come in any order, and a nameless SQLite database sorts them on disk.
    with closing(sqlite3.connect("")) as sorter:
        sorter.execute(f"CREATE TABLE readings ({', '.join(_Reading._fields)})")
        sorter.executemany(
            f"INSERT INTO readings VALUES ({','.join('?' * len(_Reading._fields))})", _readings(table, spool)
        )
        ordered = map(_Reading._make, sorter.execute("SELECT * FROM readings ORDER BY 1, 2, 3, 4, 5"))
        for tag, readings in groupby(ordered, key=lambda reading: reading.asset):
            table.progress(1.0)
            for each in _rounds(_counted(table, spool, readings, last_meter)):
                if each.readings:
                    spool.add_inspection(tag, each.meter, each.date, each.readings, each.external_id)
                if each.serviced or not each.readings:
                    event = "service" if each.serviced else "running"
                    spool.add_event(
                        EventIn.model_validate({"asset": tag, "event": event, "meter": each.meter, "date": each.date})
                    )
                if each.meter is None and table.fleet.clock == "meter":
                    table.report.note("no_meter")


def _readings(table: Table, spool: Spool) -> Iterator[_Reading]:
    points = {point.lstrip("0"): meaning for point, meaning in table.mapping.points.items()}
    target_of = cache(_Namer(table, spool).target_of)
    for row, fields, _ in table.rows():
        tag, name = fields.get("asset"), fields.get("measurement")
        if fields.get("cancelled"):
            table.report.note("cancelled_readings", row)
            continue
        if (point := fields.get("point", "").lstrip("0")) in points:
            if (meaning := points[point]) is None:
                continue
            tag, name = meaning.asset, meaning.measurement
        elif point and not (tag and name):
            example = f'{{"points": {{"{point}": {{"asset": "P-1", "measurement": "RF53H"}}}}}}'
            table.problem(row, "point", f"the file does not say what point {quoted(point)} is. Map it, as in {example}")
            continue
        if name is None:
            table.problem(row, "measurement", "it is blank")
            continue
        date, target = fields.get("date"), target_of(name) if "value" in fields else None
        if target is not None and is_placed(table, row, tag, fields.get("meter"), date):
            flags = (fields.get(flag, False) for flag in ("delta", "rollover", "exchanged", "service"))
            place = tag, date and date.isoformat(), fields.get("meter"), fields.get("external_id")
            yield _Reading._make([*place, row, target, fields["value"], *flags])


class _Namer:
    def __init__(self, table: Table, spool: Spool) -> None:
        self._table, self._parcel = table, spool
        self._mapped = {name.casefold(): target for name, target in table.mapping.measurements.items()}
        # With a column for it, or a name in the mapping, no other reading is taken for the meter.
        self._seeks_meter = not table.column_name("meter") and "meter" not in self._mapped.values()
        self._meter: str | None = None

    def target_of(self, name: str) -> str | None:
        target = self._mapped.get(name.casefold(), name)
        if target is None or target == "meter":
            return target and _METER
        known: list[dict[str, Any]] = [*self._table.fleet.measurements, *map(dict, self._parcel.measurements.values())]
        if found := known_measurement(target, known):
            return found
        if (
            self._seeks_meter
            and name.casefold() not in self._mapped
            and plain(name) in FIELDS["inspections"]["meter"].split()
        ):
            if plain(self._meter or name) != plain(name):
                raise Invalid(
                    "ambiguous_meter",
                    f"Both {quoted(self._meter or '')} and {quoted(name)} could be the working age. Say which, as in "
                    f'{{"measurements": {{"{name}": "meter"}}}}.',
                )
            self._meter = name
            return _METER
        if len(known) >= limits.MEASUREMENTS:
            raise Invalid("too_many_measurements", f"A fleet can have at most {limits.MEASUREMENTS} measurements.")
        self._parcel.measurements[target] = Measurement(name=target)
        return target


def _counted(table: Table, spool: Spool, readings: Iterable[_Reading], last_meter: LastMeter) -> Iterator[_Reading]:
    """One asset's readings, with increments added up, and a meter change recorded where the counter was cut."""
    last: dict[str, float | None] = {}
    for reading in readings:
        row, name, value, date = reading.row, reading.name, reading.value, _moment(reading.date)
        if name == _METER and name not in last and (reading.delta or reading.exchanged):
            last[name] = last_meter(reading.asset, date)
        before, cut_at = last.get(name), None
        if before is None and (reading.delta or (reading.exchanged and name == _METER)):
            table.problem(
                row, "value", "it builds on an earlier reading, and there is none. Import the last full one too"
            )
            continue
        if reading.delta:
            value += before or 0.0
        if name == _METER and reading.exchanged:
            cut_at = before
        elif name == _METER and reading.rollover:
            if (cut_at := table.mapping.rollover) is None:
                table.problem(
                    row, "rollover", "the counter wrapped. Give the value at which it does as the mapping's `rollover`"
                )
                continue
            value %= cut_at
        if name == _METER and not 0 <= value <= limits.LARGEST_AGE >= (cut_at or 0):
            table.problem(row, "value", f"a meter cannot be {value:g}")
            continue
        if cut_at is not None and table.fleet.clock == "meter":
            new_meter = value if reading.exchanged else None
            spool.add_event(
                EventIn(asset=reading.asset, event="meter_change", meter=cut_at, date=date, new_meter=new_meter)
            )
        last[name] = value
        yield reading._replace(value=value)


def _rounds(readings: Iterable[_Reading]) -> Iterator[_Round]:
    """Readings of one day are one inspection, until a measurement is read again or the meter moves."""
    current = None
    for (date, meter, external_id), together in groupby(readings, key=lambda reading: reading[1:4]):
        taken = list(together)
        values = {reading.name: reading.value for reading in taken}
        new = _Round(_moment(date), values.pop(_METER, meter), external_id, any(each.service for each in taken), values)
        if current and _is_same_round(current, new):
            current.readings |= new.readings
            current.serviced |= new.serviced
            current.meter = new.meter if current.meter is None else current.meter
            continue
        if current:
            yield current
        current = new
    if current:
        yield current


def _is_same_round(earlier: _Round, later: _Round) -> bool:
    return (
        bool(earlier.date and later.date and earlier.date.date() == later.date.date())
        and earlier.external_id == later.external_id
        and (earlier.meter is None or later.meter in (None, earlier.meter))
        and not earlier.readings.keys() & later.readings.keys()
    )


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
