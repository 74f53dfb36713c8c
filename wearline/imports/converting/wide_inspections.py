"""Converts the wide layout: one inspection in each row, and one measurement in each column."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

from wearline.core.errors import Invalid
from wearline.imports.converting.claims import Claim, Claims
from wearline.imports.converting.parts import Parts
from wearline.imports.converting.spool import Cancellation, Spool
from wearline.imports.layout.columns import Column
from wearline.imports.layout.vocabulary import spelling, split_unit
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.parsing.values import Values
from wearline.imports.report import quoted
from wearline.records.units import Conversion, unit_named

_FIELDS = ("asset", "meter", "date", "external_id", "excluded", "cancelled", "unread")
_OF_PARTS = ("component", "service", "component_hours", "oil_hours")


def convert_wide(sheet: ParsedSheet, spool: Spool) -> None:
    columns = [column for column in sheet.raw.columns if column.target]
    if sheet.profile.rows and not columns:
        raise Invalid(
            "no_readings",
            "No column holds readings. Give a column of numbers for each measurement, or map the columns "
            "`measurement` and `value` if each row is one reading.",
        )
    parts = Parts(sheet, spool, [column.target or "" for column in columns])
    readings_of, claims = _Readings(sheet, columns, parts), Claims(sheet)
    crowded = sheet.profile.places.sharing_a_day
    has_events = any(map(sheet.raw.column, _OF_PARTS[1:]))
    by_meter = sheet.fleet.clock == "meter"
    for values in sheet.blocks():
        rows = zip(values.rows, readings_of.block(values), *map(values.of, _FIELDS), strict=True)
        others = list(zip(*map(values.of, _OF_PARTS), strict=True)) if has_events else []
        for place, (row, readings, tag, meter, date, external_id, excluded, cancelled, unread) in enumerate(rows):
            if cancelled:
                sheet.report.note("cancelled_readings", row)
                if tag and readings:
                    spool.cancellations += [Cancellation(tag, date, meter, *each) for each in readings.items()]
                continue
            if readings is None or not (
                (tag and (date or (by_meter and meter is not None))) or is_placed(sheet, row, tag, meter, date)
            ):
                continue
            if (
                row in crowded
                and not excluded
                and not claims.admit(tag, meter, Claim(row, date, external_id, unread, readings))
            ):
                continue
            # A row with no reading still shows that the asset reached this working age.
            spool.add_inspection(tag, meter, date, readings, external_id, excluded)
            if meter is None and by_meter:
                sheet.report.note("no_meter")
            if has_events:
                cell, serviced, component_hours, oil_hours = others[place]
                component = parts.component(tag, cell)
                parts.hours.see(tag, meter, component, component_hours, oil_hours, date)
                if serviced:
                    parts.service(tag, component, meter, date)
    parts.spool_events()
    spool.cancellations = [each for each in spool.cancellations if not claims.holds(each)]


def is_placed(sheet: ParsedSheet, row: int, tag: str | None, meter: float | None, date: datetime | None) -> bool:
    if tag is None:
        sheet.problem(row, "asset", "it is blank")
    elif date is None and sheet.fleet.clock == "calendar":
        sheet.problem(row, "date", "it is blank, and this fleet counts age from dates")
    elif date is None and meter is None:
        sheet.problem(row, "meter", "give a meter, a date or both")
    else:
        return True
    return False


def _without_blanks(names: list[str], values: Values) -> list[Any]:
    """Each row's readings by name. Filling them a column at a time is twice as fast as a row at a time."""
    rows: list[dict[str, float]] = [{} for _ in values.rows]
    for name, cells in zip(names, values.targets.values(), strict=True):
        for readings, cell in zip(rows, cells, strict=True):
            if cell is not None:
                readings[name] = cell
    return rows


class _Readings:
    """Each row's readings, under their measurements' names and in their units."""

    def __init__(self, sheet: ParsedSheet, columns: list[Column], parts: Parts) -> None:
        self._sheet, self._columns, self._parts = sheet, columns, parts
        self._plan = cache(self._plan_for)
        if not parts.fields:
            self._plan(())  # a column joins the fleet even if it is empty

    def block(self, values: Values) -> list[dict[str, float] | None]:
        """None stands for a row that cannot be converted."""
        if not (self._parts.fields or values.units) and all(convert is float for _, convert in self._plan(())):
            names = [name for name, _ in self._plan(())]
            return _without_blanks(names, values)
        rows = zip(*values.targets.values(), strict=True)
        return [self._row(values, place, cells) for place, cells in enumerate(rows)]

    def _row(self, values: Values, place: int, cells: Sequence[Any]) -> dict[str, float] | None:
        plan = self._plan(tuple(values.fields[field][place] for field in self._parts.fields))
        readings = {}
        for column, (name, convert), cell in zip(self._columns, plan, cells, strict=True):
            if cell is None:
                continue
            unit = values.units[column.target or ""][place] if column.units_in else ""
            try:
                readings[name] = (
                    self._sheet.measured.conversion(name, self._sheet.unit_meant(unit)) if unit else convert
                )(cell)
            except ValueError as error:
                self._sheet.report.problem(values.rows[place], column.name, str(error))
                return None
        return readings

    def _plan_for(self, part: tuple[str | None, ...]) -> list[tuple[str, Conversion]]:
        """For each column, its measurement and its conversion."""
        measured, prefix, plan = self._sheet.measured, self._parts.prefix(part), []
        for column in self._columns:
            wanted = f"{prefix}{column.target}"
            name = measured.add((prefix and measured.find(wanted)) or wanted)
            unit = column.unit or (split_unit(wanted)[1] if spelling(name) != spelling(wanted) else None)
            try:
                plan.append((name, measured.conversion(name, unit)))
            except ValueError as error:
                if unit_named(unit or "") and unit_named(measured.unit_of(name) or ""):
                    raise Invalid("other_unit", f"Column {quoted(column.name)}: {error}.") from None
                self._sheet.report.note("unit_not_converted", quoted(column.name))
                plan.append((name, float))
        return plan
