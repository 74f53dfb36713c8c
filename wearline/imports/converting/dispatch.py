"""Picks the converter for a kind of file, and holds the two simplest: assets and measurements."""

from pydantic import ValidationError

from wearline.core.errors import invalid_fields
from wearline.imports.converting.events import convert_events
from wearline.imports.converting.lifetimes import convert_lifetimes
from wearline.imports.converting.long_inspections import LastMeter, convert_long
from wearline.imports.converting.spool import Spool
from wearline.imports.converting.wide_inspections import convert_wide
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.schemas import ImportKind
from wearline.records.schemas import Measurement


def convert_rows(sheet: ParsedSheet, kind: ImportKind, spool: Spool, last_meter: LastMeter) -> None:
    if sheet.column_name("value"):
        convert_long(sheet, spool, last_meter)
        return
    if kind == "inspections":
        spool.measurements = {each.target: Measurement(name=each.target) for each in sheet.raw.columns if each.target}
    converters = {
        "events": convert_events,
        "inspections": convert_wide,
        "lifetimes": convert_lifetimes,
        "assets": _convert_assets,
        "measurements": _convert_measurements,
    }
    converters[kind](sheet, spool)


def _convert_assets(sheet: ParsedSheet, spool: Spool) -> None:
    for row, fields, attributes in sheet.rows():
        if "asset" in fields:
            spool.add_asset(fields["asset"], attributes)
        else:
            sheet.problem(row, "asset", "it is blank")


def _convert_measurements(sheet: ParsedSheet, spool: Spool) -> None:
    for row, fields, _ in sheet.rows():
        try:
            measurement = Measurement.model_validate(fields)
        except ValidationError as error:
            sheet.report.problem(row, None, invalid_fields(error.errors()).detail)
        else:
            spool.measurements[measurement.name] = measurement
