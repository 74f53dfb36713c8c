"""The rows that a mapping's `only` keeps."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import compress

from wearline.core.errors import Invalid
from wearline.core.spreadsheets import unescape_cell
from wearline.imports.decoding.grid import NumericCell
from wearline.imports.layout.columns import Column
from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import Mapping


def comparable(cell: str) -> str:
    """A cell without its case, its spacing, a full stop, or the .0 that some programs put after a whole number."""
    text = " ".join(unicodedata.normalize("NFKC", unescape_cell(cell)).split()).casefold()
    return re.sub(r"(?<=\d)\.0+$|(?<=\w)\.$", "", text)


def column_named(sheet: Sheet, name: str) -> Column | None:
    """A column goes by its own name, or else by what it is read as."""
    named = {comparable(each.field or each.target or ""): each for each in sheet.columns}
    return (named | {comparable(each.name): each for each in sheet.columns}).get(comparable(name))


class Selection:
    def __init__(self, sheet: Sheet, mapping: Mapping) -> None:
        self._sheet, self._strips_zeros = sheet, mapping.strip_zeros
        self.wanted: dict[int, set[str]] = {}  # by the column's position
        for name, values in mapping.only.items():
            if (column := column_named(sheet, name)) is None:
                has = ", ".join(quoted(each.name) for each in sheet.columns[:20])
                raise Invalid("unknown_column", f"`only` names the column {quoted(name)}. The file has {has}.")
            listed = set(map(comparable, values))  # a column that is named twice must meet both conditions
            self.wanted[column.position] = listed & self.wanted.get(column.position, listed)

    def passes(self, block: Block, position: int) -> list[bool]:
        """For each row, whether its cell in this column is one of those listed."""
        cells = block.cells[position]
        verdicts = {cell: self._listed(cell, position) is not None for cell in set(cells)}
        return list(map(verdicts.__getitem__, cells))

    def blocks(self, report: Report) -> Iterator[Block]:
        unseen = {position: set(values) for position, values in self.wanted.items()}
        for block in self._sheet.blocks(report, self._may_be_wanted):
            for position, values in unseen.items():
                values.difference_update(self._listed(cell, position) for cell in set(block.cells[position]))
            for position in self.wanted:
                kept, name = self.passes(block, position), self._sheet.columns[position].name
                left = Counter(cell for cell, keep in zip(block.cells[position], kept, strict=True) if not keep)
                for cell, count in left.items():
                    report.note("rows_not_wanted", f"{name} {quoted(cell) if cell else 'blank'}", count)
                block = Block(list(compress(block.rows, kept)), [list(compress(each, kept)) for each in block.cells])
            if block.rows:
                yield block
        for value in sorted(set().union(*unseen.values())):
            report.note("value_absent", quoted(value))

    def _may_be_wanted(self, row: list[str]) -> bool:
        """Of a row whose cells may have shifted to the right."""
        return all(any(self._listed(cell, place) is not None for cell in row[place:]) for place in self.wanted)

    def _listed(self, cell: str, position: int) -> str | None:
        wanted, text = self.wanted[position], comparable(cell)
        if text not in wanted and text.isdecimal() and (self._strips_zeros or type(cell) is NumericCell):
            return next((each for each in wanted if each and each.lstrip("0") == text.lstrip("0")), None)
        return text if text in wanted else None
