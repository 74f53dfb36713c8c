"""The rows of the long layout as single readings: each with its asset, its measurement and its value, converted."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from wearline.imports.converting.parts import Parts
from wearline.imports.converting.wide_inspections import is_placed
from wearline.imports.layout.clocks import age_conversion, age_unit_in, choose_clock, names_a_clock, vouched_unit
from wearline.imports.layout.measurements import unit_in
from wearline.imports.layout.vocabulary import FIELDS, spelling
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.units import Conversion

METER = ""  # no measurement can have this name
_FLAGS = ("service", "delta", "rollover", "exchanged", "cancelled")


class Reading(NamedTuple):
    asset: str
    date: str | None
    meter: float | None
    external_id: str | None
    row: int
    name: str
    value: float
    rollover_at: float | None
    component: str | None
    component_hours: float | None
    oil_hours: float | None
    unread: str | None
    service: bool
    delta: bool
    rollover: bool
    exchanged: bool
    cancelled: bool


def readings_of(sheet: ParsedSheet, parts: Parts) -> Iterator[Reading]:
    points = {point.lstrip("0"): meaning for point, meaning in sheet.mapping.points.items()}
    resolve = cache(_Resolver(sheet, parts).resolve)
    has_value_flag = sheet.column_name("has_value")
    for row, fields, _ in sheet.rows():
        tag, name, part = fields.get("asset"), fields.get("measurement"), tuple(map(fields.get, parts.fields))
        if fields.get("cancelled"):
            sheet.report.note("cancelled_readings", row)
        if (point := fields.get("point", "").lstrip("0")) in points:
            if (meaning := points[point]) is None:
                sheet.report.note("codes_left_out", f"point {point}")
                continue
            tag, name, part = meaning.asset, meaning.measurement, ()
        if fields.get("cancelled") and not (tag and name and "value" in fields):
            continue
        if point and not (tag and name):
            example = f'{{"points": {{"{point}": {{"asset": "P-1", "measurement": "RF53H"}}}}}}'
            sheet.problem(row, "point", f"the file does not say what point {quoted(point)} is. Map it, as in {example}")
        elif name is None:
            sheet.problem(row, "measurement", "it is blank")
        elif "value" not in fields or (has_value_flag and not fields.get("has_value")):
            sheet.report.note("no_value", row)
        elif is_placed(sheet, row, tag, fields.get("meter"), fields.get("date")):
            try:
                target, convert = resolve(name, part, fields.get("unit"))
            except ValueError as error:
                sheet.problem(row, "unit" if "unit" in fields else "measurement", str(error))
                continue
            if target is None:
                sheet.report.note("codes_left_out", quoted(name))
            else:
                yield _reading(sheet, parts, row, fields | {"asset": tag}, target, convert)


def _reading(
    sheet: ParsedSheet, parts: Parts, row: int, fields: dict[str, Any], name: str, convert: Conversion
) -> Reading:
    tag, date, wraps_at = fields["asset"], fields.get("date"), sheet.mapping.rollover or fields.get("rollover_at")
    return Reading(
        asset=tag,
        date=date and date.isoformat(),
        meter=fields.get("meter"),
        external_id=fields.get("external_id"),
        row=row,
        name=name,
        value=convert(fields["value"]),
        rollover_at=convert(wraps_at) if wraps_at else None,
        component=None if name == METER else parts.component(tag, fields.get("component")),
        component_hours=fields.get("component_hours"),
        oil_hours=fields.get("oil_hours"),
        unread=fields.get("unread"),
        **{flag: fields.get(flag, False) for flag in _FLAGS},
    )


class _Resolver:
    """Resolves a reading's name in the file to a measurement, to `METER`, or to None if it is left out."""

    def __init__(self, sheet: ParsedSheet, parts: Parts) -> None:
        self._sheet, self._parts = sheet, parts
        self._mapped = {name.casefold(): target for name, target in sheet.mapping.measurements.items()}
        self._meter = self._meter_among(sorted(sheet.profile.labels["measurement"]))

    def resolve(self, name: str, part: tuple[str | None, ...], unit: str | None) -> tuple[str | None, Conversion]:
        sheet, target = self._sheet, self._mapped.get(name.casefold(), name)
        column = sheet.raw.column("value")
        stated = sheet.unit_meant(unit) if unit else column.unit if column else None
        unit = sheet.given_units.get(name.casefold(), stated)
        if target is None:
            return None, float
        if target == "meter" or spelling(name) == self._meter:
            if sheet.fleet.clock == "calendar":
                return METER, float
            if name.casefold() in self._mapped and not unit:
                unit = vouched_unit(name, age_unit_in(name), sheet.fleet.age_unit, sheet.report)
            return METER, age_conversion(name, unit or age_unit_in(name), sheet.fleet.age_unit, sheet.report)
        wanted = self._parts.prefix(part) + target
        found = sheet.measured.add(sheet.measured.find(wanted) or wanted)
        return found, sheet.measured.conversion(
            found, unit or (unit_in(name) if spelling(found) != spelling(wanted) or target != name else None)
        )

    def _meter_among(self, names: list[str]) -> str | None:
        """With a column for it, or a name in the mapping, no other reading is taken for the meter."""
        sheet = self._sheet
        if sheet.column_name("meter") or "meter" in self._mapped.values():
            return None
        clocks = {
            spelling(name): name
            for name in names
            if name.casefold() not in self._mapped
            and names_a_clock(name, FIELDS["inspections"]["meter"], sheet.fleet.age_unit)
            and not sheet.measured.find(name)
        }
        if not clocks:
            return None
        return spelling(choose_clock(list(clocks.values()), sheet.fleet.age_unit, "measurements", "meter"))
