"""The file reader alone, with no database."""

import io
from pathlib import Path
from types import SimpleNamespace

from engine.arrays import ignore_progress
from wearline.imports.converting.dispatch import convert_rows
from wearline.imports.converting.spool import Spool, as_posted
from wearline.imports.decoding.text import unpacked
from wearline.imports.parsing.cells import open_sheet
from wearline.imports.schemas import Mapping
from wearline.imports.stored import Stored
from wearline.records.tables import Fleet


def read(content, kind="inspections", measurements=(), clock="meter", unit="days", stored_meter=None, **mapping):
    """Its `records` as they would be posted, its `problems` as text, and its `warnings` by code."""
    units = measurements if isinstance(measurements, dict) else dict.fromkeys(measurements)
    known = [{"name": name, "unit": unit} for name, unit in units.items()]
    stored = Stored(database=None, fleet_id=0)
    stored._rows = lambda query: []  # an empty fleet
    stored.last_meter = lambda tag, date: stored_meter
    fleet = Fleet(name="fleet", age_unit=unit, clock=clock, measurements=known)
    file = unpacked(io.BytesIO(content.encode() if isinstance(content, str) else content), io.BytesIO())
    sheet, spool = open_sheet(file, kind, Mapping(**mapping), fleet, stored, ignore_progress), Spool(io.BytesIO())
    convert_rows(sheet, kind, spool)
    records = [as_posted(name, row) for _, name, rows in spool.batches() for row in rows]
    return SimpleNamespace(
        records=[{field: value for field, value in record.items() if value is not None} for record in records],
        problems=[f"{each['row']} {each['column']}: {each['message']}" for each in sheet.report.listed()],
        warnings={caveat.code: caveat.message for caveat in sheet.report.caveats()},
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


def case(name):
    return (Path(__file__).parent / "cases" / name).read_bytes()


def readings(*arguments, **options):
    return [each["readings"] for each in records(*arguments, **options) if "readings" in each]


def events(content, kind="events", **options):
    return [(each["event"], each.get("meter")) for each in records(content, kind, **options) if "event" in each]


def warnings(job):
    return {each["code"]: each["message"] for each in job["warnings"]}
