"""Numbers as people write them. The decimal mark is settled for a whole column before any value is read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from wearline.core import limits
from wearline.imports.report import quoted
from wearline.imports.schemas import DecimalMark
from wearline.imports.workbooks import Exact

SIMPLE = re.compile(r"[\d.\n-]*", re.ASCII)  # of a column's cells joined by line breaks

_SIGNED = re.compile(
    r"(?P<limit>[<>≤≥])?=?\s*(?P<open>\()?(?P<sign>[-+−–])?(?P<body>.*?\d\.?)(?P<late>-)?(?(open)\)) ?%?"
)
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(rf"(?:\d*\.?\d+|\d+\.){_EXPONENT}|[1-9]\d{{0,2}}(?:,\d\d)*(?:,\d{{3}})+(?:\.\d*)?", re.ASCII),
    ",": re.compile(rf"\d*,?\d+{_EXPONENT}|[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d*)?", re.ASCII),
}
_LONGEST = 100  # characters


@dataclass
class NumberSurvey:
    """What one column's cells show."""

    marks: set[DecimalMark] = field(default_factory=set)  # those that some cell can only be read with
    doubtful: tuple[int, str] | None = None  # the first row and cell that read differently with each
    numbers: int = 0
    texts: int = 0

    def look_at(self, cells: Iterable[tuple[int, str]]) -> None:
        for row, cell in cells:
            readings = {} if type(cell) is Exact else _readings(cell)
            if type(cell) is not Exact and not readings:
                self.texts += 1
                continue
            self.numbers += 1
            if len(readings) == 1:
                self.marks.update(readings)
            elif len(set(readings.values())) > 1:
                self.doubtful = self.doubtful or (row, cell)


def parse_number(cell: str, mark: DecimalMark | None) -> tuple[float, str | None]:
    """The value, and the sign of a limit if it has one. Without a `mark`, the cell must speak for itself."""
    if type(cell) is Exact:
        value, limit = float(cell), None
    else:
        readings = _readings(cell)
        values = {value for each, value in readings.items() if mark in (None, each)}
        if not readings:
            raise ValueError(f"{quoted(cell)} is not a number. List it in `blanks`, or map its column to null")
        if len(values) != 1:
            raise ValueError(f"{quoted(cell)} does not fit the column's decimal mark. Mend it, or give `decimal`")
        value, limit = values.pop(), {"≤": "<", "≥": ">", "<": "<", ">": ">"}.get(cell[0])
    if not abs(value) <= limits.LARGEST_NUMBER:
        raise ValueError(f"{quoted(cell)} is beyond the limit of {limits.LARGEST_NUMBER:g}")
    return value, limit


def _readings(cell: str) -> dict[DecimalMark, float]:
    """Its value with each decimal mark that it can be read with."""
    if len(cell) > _LONGEST or not (parts := _SIGNED.fullmatch(cell)):
        return {}
    if sum(bool(parts[sign]) for sign in ("open", "sign", "late")) > 1:
        return {}
    body, spaces = _SPACED.subn("", parts["body"])
    sign = -1.0 if parts["open"] or parts["late"] or parts["sign"] not in (None, "+") else 1.0
    grouping = {".": ",", ",": "."}
    return {
        mark: sign * float(body.replace(grouping[mark], "").replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(body) and not (spaces and grouping[mark] in body)
    }
