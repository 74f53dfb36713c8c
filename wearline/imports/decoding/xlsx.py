"""An XLSX workbook. Calamine reads its values, and a survey of each sheet adds what that does not tell."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from posixpath import normpath
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from wearline.imports.decoding.grid import NO_STORED_VALUE, Rows, as_percent, as_text, check_extent, is_percent_format

_BUILT_IN_PERCENTS = ("9", "10")
_PERCENT = "%"


def xlsx_sheets(file: IO[bytes], archive: ZipFile) -> dict[str, Rows]:
    targets = {each["Id"]: each["Target"] for name, each in _elements(archive, "xl/_rels/workbook.xml.rels") if each}
    paths = {
        each["name"]: normpath(f"/xl/{path}" if (path := targets[each["id"]])[0] != "/" else path)[1:]
        for name, each in _elements(archive, "xl/workbook.xml")
        if name == "sheet"
    }
    percents = _percent_styles(archive)
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)

    @cache
    def opened(name: str) -> tuple[Any, _Survey]:
        with archive.open(paths[name]) as xml:
            survey = _Survey(xml, percents)
        return workbook.get_sheet_by_name(name), survey

    def rows(name: str) -> Iterator[list[str]]:
        sheet, survey = opened(name)
        if sheet.start is None:
            return
        merged: dict[int, tuple[int, str]] = {}  # by column: the last row that a merged cell reaches, and its text
        for number, values in enumerate(sheet.iter_rows()):
            missing = survey.width - len(values)
            values = [""] * min(sheet.start[1], missing) + values + [""] * (missing - sheet.start[1])
            row = list(map(as_text, values))
            for column, text in survey.special.get(number, {}).items():
                if text != _PERCENT or type(values[column]) in (int, float):
                    row[column] = as_percent(values[column]) if text == _PERCENT else text
            for column, last in survey.merges.get(number, {}).items():
                merged[column] = last, row[column] if column < len(row) else ""
            for column, (last, text) in merged.items():
                if text and number <= last:
                    row[column] = text
            yield row

    return {name: partial(rows, name) for name in paths}


class _Survey:
    """A sheet's extent, its merged cells, and its `special` cells: errors, percentages and formulas with no value."""

    def __init__(self, xml: IO[bytes], percents: set[str]) -> None:
        self.special: dict[int, dict[int, str]] = defaultdict(dict)  # by row and column
        self.merges: dict[int, dict[int, int]] = defaultdict(dict)  # by first row and column, the last row
        self.height = self.width = self._filled = 0
        self._percents, self._row, self._column = percents, -1, -1
        self._cell: dict[str, str] = {}
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.ParseFile(xml)
        check_extent(self.height, self.width, self._filled)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if name == "c":
            self._cell, self._parser.CharacterDataHandler = attributes, None
            self._row, self._column = _place(attributes["r"]) if "r" in attributes else (self._row, self._column + 1)
        elif name in ("v", "is", "f") and self._column >= 0:
            self._filled += 1
            self.height, self.width = max(self.height, self._row + 1), max(self.width, self._column + 1)
            if name == "f":
                if self._cell.get("t") not in ("str", "inlineStr"):  # whose result may well be an empty text
                    self.special[self._row][self._column] = NO_STORED_VALUE
            elif self._cell.get("t") == "e" or self._cell.get("s") in self._percents or self._row in self.special:
                self._parser.CharacterDataHandler = self._value
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self._parser.CharacterDataHandler = None
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            row, column = _place(first)
            self.merges[row][column] = _place(last or first)[0]

    def _value(self, text: str) -> None:
        if text.strip():
            self._parser.CharacterDataHandler = None
            self.special[self._row].pop(self._column, None)
            if self._cell.get("t") == "e" or self._cell.get("s") in self._percents:
                self.special[self._row][self._column] = text if self._cell.get("t") == "e" else _PERCENT


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_number(letters)


@cache
def _column_number(letters: str) -> int:
    if len(letters) > 3:
        raise ValueError(letters[:10])
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _percent_styles(archive: ZipFile) -> set[str]:
    """The numbers of the cell styles that show a percentage."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    formats, styles, section = dict.fromkeys(_BUILT_IN_PERCENTS, True), [], ""
    for name, each in _elements(archive, "xl/styles.xml"):
        if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            formats[each["numFmtId"]] = is_percent_format(each["formatCode"])
        elif (section, name) == ("cellXfs", "xf"):
            styles.append(each.get("numFmtId", ""))
    return {str(number) for number, format_id in enumerate(styles) if formats.get(format_id)}


def _elements(archive: ZipFile, path: str) -> list[tuple[str, dict[str, str]]]:
    """Each element's name and attributes, without their prefixes."""
    found = []

    def start(name: str, attributes: dict[str, str]) -> None:
        own = {key.rpartition(":")[2]: value for key, value in attributes.items() if not key.startswith("xmlns")}
        found.append((name.rpartition(":")[2], own))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open(path) as xml:
        parser.ParseFile(xml)
    return found
