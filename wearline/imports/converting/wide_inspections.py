"""Converts the wide layout: one inspection in each row, and one measurement in each column."""

from datetime import datetime

from wearline.core.errors import Invalid
from wearline.imports.converting.spool import Spool
from wearline.imports.parsing.cells import ParsedSheet
from wearline.records.schemas import EventIn


def convert_wide(sheet: ParsedSheet, spool: Spool) -> None:
    if sheet.profile.rows and not any(column.target for column in sheet.raw.columns):
        raise Invalid(
            "no_readings",
            "No column holds readings. Give a column of numbers for each measurement, or map the columns "
            "`measurement` and `value` if each row is one reading.",
        )
    for values in sheet.blocks():
        names = list(values.targets)
        fields = map(values.of, ("asset", "meter", "date", "external_id", "excluded", "service", "cancelled"))
        for row, cells, tag, meter, date, external_id, excluded, serviced, cancelled in zip(
            values.rows, zip(*values.targets.values(), strict=True), *fields, strict=True
        ):
            if cancelled:
                sheet.report.note("cancelled_readings", row)
            elif (tag and date and meter is not None) or is_placed(sheet, row, tag, meter, date):
                # A row with no reading still shows that the asset reached this working age.
                readings = {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}
                spool.add_inspection(tag, meter, date, readings, external_id, excluded)
                if meter is None and sheet.fleet.clock == "meter":
                    sheet.report.note("no_meter")
                if serviced:
                    spool.add_event(EventIn(asset=tag, event="service", meter=meter, date=date))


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
