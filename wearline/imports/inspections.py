"""A table with a row an inspection, and a column a measurement."""

from datetime import datetime

from wearline.core.errors import Invalid
from wearline.imports.cells import Table
from wearline.imports.spool import Spool
from wearline.records.schemas import EventIn


def read_wide(table: Table, spool: Spool) -> None:
    if table.survey.rows and not any(column.target for column in table.sheet.columns):
        raise Invalid(
            "no_readings",
            "No column holds readings. Give a column of numbers for each measurement, or map the columns "
            "`measurement` and `value` if each row is one reading.",
        )
    for values in table.blocks():
        names = list(values.targets)
        fields = map(values.of, ("asset", "meter", "date", "external_id", "excluded", "service", "cancelled"))
        for row, cells, tag, meter, date, external_id, excluded, serviced, cancelled in zip(
            values.rows, zip(*values.targets.values(), strict=True), *fields, strict=True
        ):
            if cancelled:
                table.report.note("cancelled_readings", row)
            elif (tag and date and meter is not None) or is_placed(table, row, tag, meter, date):
                # A row with no reading still shows that the asset had come so far.
                readings = {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}
                spool.add_inspection(tag, meter, date, readings, external_id, excluded)
                if meter is None and table.fleet.clock == "meter":
                    table.report.note("no_meter")
                if serviced:
                    spool.add_event(EventIn(asset=tag, event="service", meter=meter, date=date))


def is_placed(table: Table, row: int, tag: str | None, meter: float | None, date: datetime | None) -> bool:
    if tag is None:
        table.problem(row, "asset", "it is blank")
    elif date is None and table.fleet.clock == "calendar":
        table.problem(row, "date", "it is blank, and this fleet counts age from dates")
    elif date is None and meter is None:
        table.problem(row, "meter", "give a meter, a date or both")
    else:
        return True
    return False
