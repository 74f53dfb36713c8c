"""The file reader alone, with no database."""

import io
from types import SimpleNamespace

from engine.arrays import ignore_progress
from wearline.imports.reading import open_table, read_table
from wearline.imports.schemas import Mapping
from wearline.imports.spool import Spool, as_posted
from wearline.imports.texts import unpacked
from wearline.records.tables import Fleet


def read(content, kind="inspections", measurements=(), clock="meter", unit="days", stored_meter=None, **mapping):
    """Its `records` as they would be posted, its `problems` as text, and its `warnings` by code."""
    known = [{"name": name, "unit": None} for name in measurements]
    fleet = Fleet(name="fleet", age_unit=unit, clock=clock, measurements=known)
    file = unpacked(io.BytesIO(content.encode() if isinstance(content, str) else content), io.BytesIO())
    table, spool = open_table(file, kind, Mapping(**mapping), fleet, {}, ignore_progress), Spool(io.BytesIO())
    read_table(table, kind, spool, lambda tag, date: stored_meter)
    records = [as_posted(name, row) for _, name, rows in spool.batches() for row in rows]
    return SimpleNamespace(
        records=[{field: value for field, value in record.items() if value is not None} for record in records],
        problems=[f"{each['row']} {each['column']}: {each['message']}" for each in table.report.listed()],
        warnings={caveat.code: caveat.message for caveat in table.report.caveats()},
    )


def records(*arguments, **options):
    found = read(*arguments, **options)
    assert found.problems == []
    return found.records


def workbook(**sheets):
    from openpyxl import Workbook

    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
