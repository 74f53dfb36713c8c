"""Tables in HTML and in Excel 2003's XML, which many systems export under the name .xls."""

import email
import email.policy
import re
from html.parser import HTMLParser
from typing import IO

from wearline.core import limits
from wearline.imports.decoding.grid import Grid, NumericCell, Rows
from wearline.imports.decoding.text import encoding_of, start_of, too_large_unpacked
from wearline.imports.report import Report

_BEGINS = re.compile(rb"\s*(<(!doctype|!--|\?xml|html|head|body|meta|style|div|table|workbook)|mime-version:)")
_CHARSET = re.compile(rb"(?:charset|encoding)=[\"']?(utf-8|windows-125\d|iso-8859-\d+)")


def is_markup(file: IO[bytes]) -> bool:
    return bool(_BEGINS.match(_ascii_start(file)))


def markup_sheets(file: IO[bytes], given_encoding: str | None, report: Report) -> dict[str, Rows]:
    if file.seek(0, 2) > limits.WORKBOOK_BYTES:
        raise too_large_unpacked(limits.WORKBOOK_BYTES)
    start, reader = _ascii_start(file), _Reader()
    if start.startswith(b"mime-version:"):  # a web archive, as SAP saves one
        parts = email.message_from_bytes(file.read(), policy=email.policy.default).walk()
        reader.feed("".join(part.get_content() for part in parts if part.get_content_type() == "text/html"))
    else:
        declared = _CHARSET.search(start)
        encoding = encoding_of(file, given_encoding or (declared[1].decode() if declared else None), report)
        file.seek(0)
        reader.feed(file.read().decode(encoding))
    reader.close()
    reader.handle_endtag("table")
    return {name: grid.rows for name, grid in reader.grids.items()}


def _ascii_start(file: IO[bytes]) -> bytes:
    return start_of(file).lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"").lower()


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.grids: dict[str, Grid] = {}
        self._grid, self._name = Grid(), ""
        self._row = self._column = 0
        self._covered: dict[int, int] = {}  # by column: the first row that a cell from above no longer covers
        self._cell: dict[str, str] | None = None
        self._texts: list[str] = []
        self._is_aside = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, own = tag.rpartition(":")[2], {key.rpartition(":")[2]: value or "" for key, value in attrs}
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._close_cell()  # HTML may leave out end tags
        if tag == "worksheet":
            self._name = own.get("name", "")
        elif tag == "table":
            self._grid = self.grids.setdefault(self._name or f"Table {len(self.grids) + 1}", Grid())
            self._row, self._covered, self._name = -1, {}, ""
        elif tag in ("tr", "row"):
            self._row, self._column = _number(own, "index", self._row + 2) - 1, 0
        elif tag in ("td", "th", "cell"):
            self._column = _number(own, "index", self._column + 1) - 1
            while self._covered.get(self._column, -1) > self._row:
                self._column += 1
            self._cell, self._texts = own, []
        elif tag == "data" and self._cell is not None and not self._is_aside:
            self._cell |= own
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        self._is_aside |= tag in ("comment", "script", "style")

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._is_aside:
            self._texts.append(data)

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self._is_aside &= tag not in ("comment", "script", "style")
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._close_cell()

    def _close_cell(self) -> None:
        if (cell := self._cell) is None:
            return
        text, self._cell = " ".join("".join(self._texts).split()), None
        height = _number(cell, "rowspan", 1) + _number(cell, "mergedown", 0)
        width = min(_number(cell, "colspan", 1) + _number(cell, "mergeacross", 0), limits.COLUMNS)
        self._grid.put(self._row, self._column, NumericCell(text) if cell.get("type") == "Number" else text, height)
        if height > 1:
            self._covered |= dict.fromkeys(range(self._column, self._column + width), self._row + height)
        self._column += width


def _number(attributes: dict[str, str], name: str, default: int) -> int:
    text = attributes.get(name, "")
    return max(int(text), 1) if text.isdecimal() and len(text) < 10 and int(text) else default
