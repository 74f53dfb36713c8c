"""A workbook of Excel 97 to 2003. Unlike calamine, xlrd tells its errors and percentages from blanks and numbers."""

import io
import re
from datetime import timedelta
from functools import cache
from typing import IO, Any

import xlrd

from wearline.imports.decoding.grid import Grid, Rows, as_percent, as_text, is_percent_format


def xls_sheets(file: IO[bytes]) -> dict[str, Rows]:
    book = xlrd.open_workbook(
        file_contents=file.read(), logfile=io.StringIO(), formatting_info=True, ragged_rows=True, on_demand=True
    )

    @cache
    def grid_of(name: str) -> Grid:
        sheet, grid = book.sheet_by_name(name), Grid()
        heights = {(top, left): below - top for top, below, left, _ in sheet.merged_cells}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.value != "":
                    grid.put(row, column, _text(book, cell), heights.get((row, column), 1))
        return grid

    def rows_of(name: str) -> Rows:
        return lambda: grid_of(name).rows()

    return {name: rows_of(name) for name in book.sheet_names()}


def _text(book: Any, cell: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
    code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    if re.match(r"\[(h+|m+|s+)\]", code, re.IGNORECASE) or (cell.ctype == xlrd.XL_CELL_DATE and cell.value < 1):
        return as_text(timedelta(days=cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
    return as_percent(cell.value) if is_percent_format(code) else as_text(cell.value)
