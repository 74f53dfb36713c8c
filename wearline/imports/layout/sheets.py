"""The rows below a header, read a block at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from typing import Any, cast

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.decoding.grid import NumericCell, Rows
from wearline.imports.layout.columns import Column, are_exported_records, is_number
from wearline.imports.report import Report

_BLOCK_CELLS = 50_000
_RULE = re.compile(r"[-=_+|:]{3,}")  # a line drawn across a printed list


@dataclass(frozen=True)
class Block:
    rows: Sequence[int]  # their numbers
    cells: list[list[str]]  # one list for each column, trimmed

    def of(self, column: Column | None) -> list[str]:
        return self.cells[column.position] if column else [""] * len(self.rows)


@dataclass(frozen=True)
class Sheet:
    rows: Rows
    header_row: int
    headers: list[list[str]]  # the header, and any rows below that belong to it
    columns: list[Column]
    read_with: dict[str, str | None]  # encoding, delimiter and sheet
    usual_length: int = 0  # of a row; past the header's where every row ends in a delimiter
    sheet_names: Sequence[str] = ()

    @property
    def is_export(self) -> bool:
        """Whether Wearline wrote it, so that all it holds was accepted once."""
        first, *others = self.columns
        return are_exported_records(self.columns) or (
            first.name == "asset"
            and self.read_with["encoding"] == "utf-8-sig"
            and not any(each.field for each in others)
        )

    def column(self, field: str) -> Column | None:
        return next((column for column in self.columns if column.field == field), None)

    def blocks(self, report: Report, may_be_wanted: Callable[[list[str]], bool] = bool) -> Iterator[Block]:
        """The rows below the header, without empty rows, comments and repeats of the header."""
        width = len(self.columns)
        key = next((column.position for column in self.columns if column.field), 0)
        odd_keys = {"", *("".join(header[key : key + 1]).strip().casefold() for header in self.headers)}
        trim = _trim if self.read_with["sheet"] else str.strip
        with closing(cast(Any, self.rows())) as source:
            first = self.header_row + len(self.headers)
            rows = islice(source, first - 1, None)
            while block := list(islice(rows, max(_BLOCK_CELLS // width, 1))):
                numbers: Sequence[int] = range(first, first := first + len(block))
                if first > limits.ROWS:
                    raise TooLarge("too_many_rows", f"The file has over {limits.ROWS:,} rows. Send it in parts.")
                is_even = set(map(len, block)) == {width}
                keys = {each.strip().casefold() for each in set(map(itemgetter(key), block))} if is_even else {""}
                is_odd = keys & odd_keys or any(each[0] in "#-=_:" for each in keys)
                if is_odd or (not self.columns[-1].name and any(map(self._spills, block))):
                    fitted = [
                        (n, fit)
                        for n, row in zip(numbers, block, strict=True)
                        if row and (fit := self._fit(n, row, report, may_be_wanted))
                    ]
                    numbers, block = [number for number, _ in fitted], [fit for _, fit in fitted]
                if block:
                    cells = list(map(trim, chain.from_iterable(block)))
                    yield Block(numbers, [cells[position::width] for position in range(width)])

    def _spills(self, row: list[str]) -> bool:
        """Whether a number lies under the empty name after the header's last comma, where most rows have nothing."""
        last = self.columns[-1]
        is_spare = (
            not last.name and self.read_with["delimiter"] == "," and 2 * len(last.sample) <= len(self.columns[0].sample)
        )
        return is_spare and is_number("".join(row[last.position :]).strip())

    @cached_property
    def _titles(self) -> list[list[str]]:
        return [_filled(header) for header in self.headers]

    def _fit(
        self, number: int, row: list[str], report: Report, may_be_wanted: Callable[[list[str]], bool]
    ) -> list[str] | None:
        filled, titles, width = _filled(row), self._titles[0], len(self.columns)
        if filled in self._titles or is_blank(row):
            return None
        if len(filled) == 1 < len(titles) and filled[0].startswith("#"):
            report.note("not_in_table", number)
            return None
        if len(filled) == len(titles) and sorted(filled) == sorted(titles):
            message = f"Row {number} repeats the header with its columns in another order. Send each part on its own."
            raise Invalid("header_changed", message)
        # One cell too many shifts the rest, even if the cell that is pushed off the end is blank.
        is_shifted = len(row) > max(width, self.usual_length) and self.read_with["delimiter"]
        if is_shifted or self._spills(row) or any(cell.strip() for cell in row[width:]):
            if may_be_wanted(row):
                cure = "Quote any value that holds the delimiter"
                named = width - (not self.columns[-1].name)
                report.problem(number, None, f"it has {len(row)} cells, and the header has {named}. {cure}")
            else:
                report.note("rows_not_wanted", "with too many cells")
            return None
        if len(row) < len(titles):
            report.note("short_rows", number)
        return row[:width] + [""] * (width - len(row))


def is_blank(row: Sequence[str]) -> bool:
    return all(_RULE.fullmatch(text) for cell in row if (text := cell.strip()))


def _filled(row: Sequence[str]) -> list[str]:
    return [text.casefold() for cell in row if (text := cell.strip())]


def _trim(cell: str) -> str:
    return cell if type(cell) is NumericCell else cell.strip()
