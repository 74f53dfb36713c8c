"""Picks the converter for a kind of file, and holds the two simplest: assets and measurements."""

from typing import Any

from pydantic import ValidationError

from wearline.core.choices import ImportKind
from wearline.core.errors import invalid_fields
from wearline.imports.converting.events import convert_events
from wearline.imports.converting.lifetimes import convert_lifetimes
from wearline.imports.converting.long_inspections import convert_long
from wearline.imports.converting.spool import Spool
from wearline.imports.converting.wide_inspections import convert_wide
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.schemas import Measurement


def convert_rows(sheet: ParsedSheet, kind: ImportKind, spool: Spool) -> None:
    converters = {
        "events": convert_events,
        "inspections": convert_long if sheet.column_name("value") else convert_wide,
        "lifetimes": convert_lifetimes,
        "assets": _convert_assets,
        "measurements": _convert_measurements,
    }
    converters[kind](sheet, spool)
    spool.measurements |= sheet.measured.changed


def _convert_assets(sheet: ParsedSheet, spool: Spool) -> None:
    given: dict[str, dict[str, Any]] = {}
    for row, fields, attributes in sheet.rows():
        if "asset" not in fields:
            sheet.problem(row, "asset", "it is blank")
        elif _merge(sheet, row, given, fields["asset"], attributes):
            spool.add_asset(fields["asset"], attributes)


def _convert_measurements(sheet: ParsedSheet, spool: Spool) -> None:
    given: dict[str, dict[str, Any]] = {}
    for row, fields, _ in sheet.rows():
        try:
            name = Measurement.model_validate(fields).name
            if _merge(sheet, row, given, name, fields):
                spool.measurements[name] = Measurement.model_validate(given[name])
        except ValidationError as error:
            sheet.report.problem(row, None, invalid_fields(error.errors()).detail)


def _merge(sheet: ParsedSheet, row: int, given: dict[str, dict[str, Any]], name: str, values: dict[str, Any]) -> bool:
    """Add a row's values to those that earlier rows gave for `name`, unless it contradicts them."""
    earlier = given.setdefault(name, {})
    if other := next((field for field, value in values.items() if earlier.get(field, value) != value), None):
        sheet.report.problem(row, other, f"an earlier row gives {quoted(name)} another value. Keep one of the two")
        return False
    earlier.update(values)
    return True
