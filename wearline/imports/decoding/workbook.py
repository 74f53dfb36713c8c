"""A workbook of any format, as sheets of rows. Whatever goes wrong in a reader becomes a refusal."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from wearline.core import limits
from wearline.core.errors import Invalid, Refusal
from wearline.imports.decoding.grid import Rows
from wearline.imports.decoding.markup import is_markup, markup_sheets
from wearline.imports.decoding.ods import ods_sheets
from wearline.imports.decoding.text import start_of, too_large_unpacked
from wearline.imports.decoding.xls import xls_sheets
from wearline.imports.decoding.xlsx import xlsx_sheets
from wearline.imports.report import Report, quoted

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def workbook_sheets(file: IO[bytes], encoding: str | None, report: Report) -> dict[str, Rows] | None:
    """The sheets by name, or None if the file is plain text."""
    with _refusing("The file is not an XLSX, XLS or ODS workbook, or is damaged or locked."):
        if start_of(file, 4) == _ZIP:
            sheets = _zipped_sheets(file)
        elif start_of(file, 4) == _OLD_EXCEL:
            sheets = xls_sheets(file)
        elif is_markup(file):
            sheets = markup_sheets(file, encoding, report)
        else:
            return None
    return {name: partial(_guarded, name, rows) for name, rows in sheets.items()}


def _zipped_sheets(file: IO[bytes]) -> dict[str, Rows]:
    archive = zipfile.ZipFile(file)
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise too_large_unpacked(limits.WORKBOOK_BYTES)
    if "content.xml" not in archive.namelist():
        return xlsx_sheets(file, archive)
    with archive.open("content.xml") as content:
        return ods_sheets(content)


def _guarded(name: str, rows: Rows) -> Iterator[list[str]]:
    with _refusing(f"The file's sheet {quoted(name)} is damaged, or the workbook holds an impossible date or time."):
        yield from rows()


@contextmanager
def _refusing(cause: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine's Rust is no Exception
        raise Invalid("unreadable_file", f"{cause} Save it as XLSX or CSV, unzipped.") from None
