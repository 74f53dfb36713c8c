"""From a file to a spool of records."""

from typing import IO, Any

from pydantic import ValidationError

from engine.arrays import Progress, stage
from wearline.core import limits
from wearline.core.errors import Invalid, invalid_fields
from wearline.imports.cells import Table
from wearline.imports.columns import check_columns
from wearline.imports.events import read_events
from wearline.imports.inspections import read_wide
from wearline.imports.lifetimes import read_lifetimes
from wearline.imports.readings import LastMeter, read_long
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import ImportKind, Mapping
from wearline.imports.sheets import find_sheet
from wearline.imports.spool import Spool
from wearline.imports.survey import survey_of
from wearline.records.schemas import Measurement
from wearline.records.tables import Fleet


def open_table(
    file: IO[bytes], kind: ImportKind, mapping: Mapping, fleet: Fleet, padded_tags: dict[str, str], progress: Progress
) -> Table:
    report = Report()
    sheet = find_sheet(file, kind, mapping, fleet, report)
    check_columns(sheet.columns, mapping, fleet)
    survey = survey_of(sheet, kind, mapping, stage(progress, 0.0, 0.3))
    targets = [column.target for column in sheet.columns if column.target]
    most, what = (limits.MEASUREMENTS, "measurements") if kind == "inspections" else (limits.ATTRIBUTES, "attributes")
    if len(targets) > most:
        raise Invalid(f"too_many_{what}", f"The file has {len(targets)} columns of {what}, and the limit is {most}.")
    if odd := [name for name in targets if len(name) > limits.NAME_LENGTH or not name.isprintable()]:
        raise Invalid("invalid_column", f"{quoted(odd[0])} is too long for a name, or holds odd characters. Rename it.")
    for column in sheet.columns:
        if column.name and not (column.field or column.target or column.is_sure or column.repeats):
            report.note("columns_ignored", quoted(column.name))
    return Table(sheet, survey, mapping, fleet, report, stage(progress, 0.3, 1.0), padded_tags)


def read_table(table: Table, kind: ImportKind, spool: Spool, last_meter: LastMeter) -> None:
    if table.column_name("value"):
        read_long(table, spool, last_meter)
        return
    if kind == "inspections":
        spool.measurements = {each.target: Measurement(name=each.target) for each in table.sheet.columns if each.target}
    readers = {
        "events": read_events,
        "inspections": read_wide,
        "lifetimes": read_lifetimes,
        "assets": _read_assets,
        "measurements": _read_measurements,
    }
    readers[kind](table, spool)


def understood(table: Table, kind: ImportKind) -> dict[str, Any]:
    sheet, marks = table.sheet, set(table.survey.marks.values()) - {None}
    holds = "measurement" if kind == "inspections" else "attribute"
    return sheet.found_by | {
        "format": "workbook" if sheet.found_by["sheet"] else "text",
        "header_row": sheet.header_row,
        "layout": "long" if table.column_name("value") else "wide",
        "decimal": marks.pop() if len(marks) == 1 else None,
        "date_order": table.survey.date_order,
        "columns": [
            {
                "name": column.name,
                "read_as": "field" if column.field else holds if column.target else "ignored",
                "target": column.field or column.target,
            }
            for column in sheet.columns
        ],
    }


def _read_assets(table: Table, spool: Spool) -> None:
    for row, fields, attributes in table.rows():
        if "asset" in fields:
            spool.add_asset(fields["asset"], attributes)
        else:
            table.problem(row, "asset", "it is blank")


def _read_measurements(table: Table, spool: Spool) -> None:
    for row, fields, _ in table.rows():
        try:
            measurement = Measurement.model_validate(fields)
        except ValidationError as error:
            table.report.problem(row, None, invalid_fields(error.errors()).detail)
        else:
            spool.measurements[measurement.name] = measurement
