"""Finds the sheet and the header row in a file, and reads the rows below a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import IO, Any

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.decoding.text import DELIMITERS, encoding_of, text_rows
from wearline.imports.decoding.workbook import NumericCell, is_workbook, open_workbook, sheet_rows
from wearline.imports.layout.columns import Column, columns_of, missing_fields
from wearline.imports.layout.vocabulary import folded
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import ImportKind, Mapping
from wearline.records.tables import Fleet

_HEADER_WITHIN = 50  # rows
_BLOCK_CELLS = 50_000

Rows = Callable[[], Any]  # gives a generator of rows, from the first


@dataclass(frozen=True)
class Block:
    rows: Sequence[int]  # their numbers
    cells: list[list[str]]  # one list for each column, trimmed


@dataclass(frozen=True)
class Sheet:
    rows: Rows
    header_row: int
    header: list[str]
    columns: list[Column]
    read_with: dict[str, str | None]  # encoding, delimiter and sheet

    def blocks(self, report: Report) -> Iterator[Block]:
        """The rows below the header, without empty rows, comments and repeats of the header."""
        width = len(self.header)
        key = next(column.position for column in self.columns if column.field)
        title = self.header[key].strip().casefold()
        trim = _trim if self.read_with["sheet"] else str.strip
        with closing(self.rows()) as source:
            rows, first = islice(source, self.header_row, None), self.header_row + 1
            while block := list(islice(rows, max(_BLOCK_CELLS // width, 1))):
                numbers: Sequence[int] = range(first, first := first + len(block))
                if first > limits.ROWS:
                    raise TooLarge("too_many_rows", f"The file has over {limits.ROWS:,} rows. Send it in parts.")
                keys = {row[key].strip().casefold() if len(row) == width else "" for row in block}
                if "" in keys or title in keys or numbers[0] == self.header_row + 1:
                    fitted = [
                        (n, cells)
                        for n, row in zip(numbers, block, strict=True)
                        if (cells := self._fit(n, row, report))
                    ]
                    numbers, block = [number for number, _ in fitted], [cells for _, cells in fitted]
                if block:
                    yield Block(numbers, [list(map(trim, column)) for column in zip(*block, strict=True)])

    def _fit(self, number: int, row: list[str], report: Report) -> list[str] | None:
        filled = [cell.strip().casefold() for cell in row if cell.strip()]
        titles = [cell.strip().casefold() for cell in self.header if cell.strip()]
        if not filled or filled == titles or (len(filled) == 1 < len(titles) and filled[0].startswith("#")):
            return None
        if number == self.header_row + 1 and self._is_units(row):
            report.note("units_row", number)
            return None
        if sorted(filled) == sorted(titles):
            message = f"Row {number} repeats the header with its columns in another order. Send each part on its own."
            raise Invalid("header_changed", message)
        width = len(self.header)
        if any(cell.strip() for cell in row[width:]):
            cure = "Quote any value that holds the delimiter"
            report.problem(number, None, f"it has {len(row)} cells, and the header has {width}. {cure}")
            return None
        if len(row) < len(titles):
            report.note("short_rows", number)
        return row[:width] + [""] * (width - len(row))

    def _is_units(self, row: list[str]) -> bool:
        """Whether a row holds units: it names no asset, and no cell begins with a digit."""
        cells = {column.field: cell.strip() for column, cell in zip(self.columns, row, strict=False)}
        is_timed = not cells.keys().isdisjoint(["meter", "date", "time"])
        return is_timed and cells.get("asset", "")[:1] in "[(-" and not any(cell.strip()[:1].isdigit() for cell in row)


def find_sheet(file: IO[bytes], kind: ImportKind, mapping: Mapping, fleet: Fleet, report: Report) -> Sheet:
    """Each sheet, or each delimiter, is tried for a header with the columns that this kind of file needs."""
    tried: list[Sheet] = []

    def try_rows(rows: Rows, first_rows: Rows, **read_with: str) -> None:
        with closing(first_rows()) as source:
            for number, header in enumerate(islice(source, _HEADER_WITHIN), 1):
                if len(header) > limits.COLUMNS:
                    raise TooLarge("too_many_columns", f"The file has over {limits.COLUMNS:,} columns. Leave some out.")
                how = dict.fromkeys(("encoding", "delimiter", "sheet")) | read_with
                tried.append(Sheet(rows, number, header, columns_of(header, kind, mapping, fleet), how))
                if not missing_fields(tried[-1].columns, kind):
                    return

    if in_workbook := is_workbook(file):
        workbook = open_workbook(file)
        for name in _sheet_names(workbook.sheet_names, mapping.sheet, kind):
            try_rows(partial(sheet_rows, workbook, name), partial(sheet_rows, workbook, name), sheet=name)
    else:
        encoding = encoding_of(file, mapping.encoding, report)
        for delimiter in [mapping.delimiter] if mapping.delimiter else DELIMITERS:
            rows = partial(text_rows, file, encoding, delimiter)
            try_rows(rows, partial(rows, strict=False), encoding=encoding, delimiter=delimiter)

    found = [sheet for sheet in tried if not missing_fields(sheet.columns, kind)]
    if not found:
        raise _no_header(tried, kind)
    if in_workbook and kind == "inspections":
        found = [
            each for each in found if missing_fields(columns_of(each.header, "events", mapping, fleet), "events")
        ] or found
    if in_workbook and len(found) > 1:
        names = ", ".join(quoted(sheet.read_with["sheet"] or "") for sheet in found)
        raise Invalid("ambiguous_sheet", f"Several sheets could hold {kind}: {names}. Name one in `sheet`.")
    return max(found, key=lambda sheet: len(sheet.header))


def _sheet_names(names: list[str], wanted: str | None, kind: ImportKind) -> list[str]:
    named = [name for name in names if folded(name) == folded(wanted or kind)]
    if wanted and not named:
        has = ", ".join(map(quoted, names[:30]))
        raise Invalid("unknown_sheet", f"The workbook has no sheet {quoted(wanted)}. It has: {has}.")
    return [wanted] if wanted in names else named or names


def _no_header(tried: list[Sheet], kind: ImportKind) -> Invalid:
    filled = [sheet for sheet in tried if any(column.name for column in sheet.columns)]
    if not filled:
        return Invalid("empty_file", "The file is empty. Send it as the body, or as a file in a multipart form.")
    nearest = min(filled, key=lambda sheet: (len(missing_fields(sheet.columns, kind)), -len(sheet.header)))
    has = ", ".join(quoted(column.name) for column in nearest.columns[:20])
    missing = missing_fields(nearest.columns, kind)
    return Invalid(
        "missing_column",
        f"No header was found with a column for {' and for '.join(missing)}. Row {nearest.header_row} has {has}. "
        f'Rename the columns, or map them, as in {{"columns": {{"My name": "{missing[0].split()[0]}"}}}}.',
    )


def _trim(cell: str) -> str:
    return cell if type(cell) is NumericCell else cell.strip()
