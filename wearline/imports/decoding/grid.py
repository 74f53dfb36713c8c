"""What the readers of workbooks share: cells as text, and a sheet that holds only its filled cells."""

import re
from collections.abc import Callable, Iterator
from datetime import date, time, timedelta

from wearline.core import limits
from wearline.core.errors import TooLarge

Rows = Callable[[], Iterator[list[str]]]  # gives a sheet's rows, from the first

NO_STORED_VALUE = "#FORMULA!"  # in the place of a formula that was saved without its result

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
# A small file can describe a vast sheet. Past this many cells, a sheet must be mostly filled.
_FEW_CELLS = 1_000_000
_SPARSEST = 50  # cells for each that is filled


class NumericCell(str):
    """A cell that was stored as a number, and so leaves no doubt about its decimal mark."""


class Grid:
    """A sheet that is filled cell by cell. Rows and columns count from 0."""

    def __init__(self) -> None:
        self._rows: dict[int, dict[int, str]] = {}
        self._written = self._filled = 0

    def put(self, row: int, column: int, text: str, height: int = 1, width: int = 1) -> None:
        """Fill a cell, or each cell of a block. A cell merged down several rows belongs to them all."""
        if not text.strip():
            return
        self._written += 1
        self._filled += height * width
        if (
            column + width > limits.COLUMNS
            or row + height > limits.ROWS
            or self._filled > min(limits.WORKBOOK_CELLS, max(_FEW_CELLS, _SPARSEST * self._written))
        ):
            raise too_large(row + height, column + width)
        for each in range(row, row + height):
            self._rows.setdefault(each, {}).update(dict.fromkeys(range(column, column + width), text))

    def rows(self) -> Iterator[list[str]]:
        height, width = max(self._rows, default=-1) + 1, max(map(max, self._rows.values()), default=-1) + 1
        check_extent(height, width, self._filled)
        for row in range(height):
            cells = self._rows.get(row)
            yield [cells.get(column, "") for column in range(width)] if cells else []


def check_extent(height: int, width: int, filled: int) -> None:
    """A sheet is read as a full rectangle, so one distant stray cell could cost minutes and all the memory."""
    if width > limits.COLUMNS or height * width > min(limits.WORKBOOK_CELLS, max(_FEW_CELLS, _SPARSEST * filled)):
        raise too_large(height, width)


def too_large(height: int, width: int) -> TooLarge:
    letters = ""
    while width:
        width, letter = divmod(width - 1, 26)
        letters = chr(65 + letter) + letters
    return TooLarge(
        "sheet_too_large",
        f"A sheet reaches to column {letters} and row {height:,}. It may have {limits.COLUMNS:,} columns and "
        f"{limits.WORKBOOK_CELLS:,} cells, and a large one must not be almost empty. Clear stray cells, or save "
        "it as CSV.",
    )


def as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):  # hours in a format such as [h]:mm
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell) if isinstance(cell, bool) else NumericCell(repr(cell).removesuffix(".0"))


def as_percent(share: float) -> str:
    """0.025 shown as 2.5% is read as it is shown, which is how the same sheet reads once it is saved as CSV."""
    return NumericCell(f"{share * 100:.15g}%")


def is_percent_format(code: str) -> bool:
    return "%" in _LITERALS.sub("", code)
