"""An OpenDocument spreadsheet. It is read cell by cell, since a few bytes of it can repeat a cell a billion times."""

import re
from datetime import timedelta
from typing import IO
from xml.parsers import expat

from wearline.imports.decoding.grid import NO_STORED_VALUE, Grid, Rows, as_percent, as_text

_CELLS = ("table-cell", "covered-table-cell")
_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")


def ods_sheets(content: IO[bytes]) -> dict[str, Rows]:
    reader, parser = _Reader(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    parser.ParseFile(content)
    return {name: grid.rows for name, grid in reader.grids.items()}


class _Reader:
    def __init__(self) -> None:
        self.grids: dict[str, Grid] = {}
        self._grid = Grid()
        self._row = self._column = self._rows_repeated = 0
        self._cell: dict[str, str] = {}
        self._texts: list[str] = []
        self._in_paragraph = self._in_comment = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        own = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if name == "table":
            self._grid, self._row = self.grids.setdefault(own.get("name", ""), Grid()), 0
        elif name == "table-row":
            self._column, self._rows_repeated = 0, int(own.get("number-rows-repeated", 1))
        elif name in _CELLS:
            self._cell, self._texts = own, []
        elif name == "annotation":
            self._in_comment = True
        elif name in ("p", "s", "tab", "line-break"):
            self._in_paragraph = True
            self.text(" " if self._texts else "")

    def text(self, text: str) -> None:
        if text and self._in_paragraph and not self._in_comment:
            self._texts.append(text)

    def end(self, name: str) -> None:
        name = name.rpartition(":")[2]
        if name == "table-row":
            self._row += self._rows_repeated
        elif name in _CELLS:
            width = int(self._cell.get("number-columns-repeated", 1))
            height = max(self._rows_repeated, int(self._cell.get("number-rows-spanned", 1)))
            if name == "table-cell":
                self._grid.put(self._row, self._column, self._value(), height, width)
            self._column += width
        elif name == "annotation":
            self._in_comment = False
        elif name == "p":
            self._in_paragraph = False

    def _value(self) -> str:
        cell, shown = self._cell, "".join(self._texts)
        kind = cell.get("value-type")
        if kind in ("float", "currency", "percentage") and not shown.startswith(("#", "Err:")):
            return (as_percent if kind == "percentage" else as_text)(float(cell["value"]))
        if kind == "time" and (parts := _DURATION.fullmatch(cell["time-value"])):
            length = timedelta(hours=int(parts[2]), minutes=int(parts[3]), seconds=float(parts[4]))
            return as_text(-length if parts[1] else length)
        unworked = NO_STORED_VALUE if "formula" in cell and kind is None else ""
        return cell.get("date-value") or cell.get("boolean-value") or shown or unworked
