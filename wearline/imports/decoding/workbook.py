"""A workbook's sheets as rows of cells."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.decoding.text import start_of, too_large_unpacked

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*?(?<!/)>')


class NumericCell(str):
    """A cell that was stored as a number, and so leaves no doubt about its decimal mark."""


def is_workbook(file: IO[bytes]) -> bool:
    return start_of(file, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_workbook(file: IO[bytes]) -> CalamineWorkbook:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise too_large_unpacked(limits.WORKBOOK_BYTES)
            archive.getinfo("xl/workbook.xml")
            for name in archive.namelist():
                if name.endswith(".xml"):
                    _refuse_oversized_sheet(archive.read(name))
        file.seek(0)
        return CalamineWorkbook.from_filelike(file)
    except (zipfile.BadZipFile, KeyError, CalamineError, zlib.error, EOFError, RuntimeError):
        raise _unreadable() from None


def sheet_rows(workbook: CalamineWorkbook, name: str) -> Iterator[list[str]]:
    try:
        sheet = workbook.get_sheet_by_name(name)
    except CalamineError:
        raise _unreadable() from None
    if sheet.start is not None:
        for row in sheet.iter_rows():
            yield [_as_text(cell) for cell in row]


def _refuse_oversized_sheet(xml: bytes) -> None:
    """Check a sheet's extent: it is read as a full rectangle, so one distant stray cell could exhaust the memory."""
    columns, rows = (0, b""), 0
    for cell in _FILLED_CELL.finditer(xml):
        columns, rows = max(columns, (len(cell[1]), cell[1])), max(rows, int(cell[2]))
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(columns[1])))
    if width > limits.COLUMNS or width * rows > limits.WORKBOOK_CELLS:
        raise TooLarge(
            "sheet_too_large",
            f"A sheet reaches to column {columns[1].decode()} and row {rows:,}. The limits are {limits.COLUMNS:,} "
            f"columns and {limits.WORKBOOK_CELLS:,} cells. Clear stray cells, or save it as CSV.",
        )


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):  # hours in a format such as [h]:mm
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell) if isinstance(cell, bool) else NumericCell(repr(cell).removesuffix(".0"))


def _unreadable() -> Invalid:
    return Invalid(
        "unreadable_file",
        "The file is not an XLSX workbook, or is damaged or locked. Save it as XLSX or CSV, unzipped.",
    )
