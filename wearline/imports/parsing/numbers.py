"""Numbers as people write them. The decimal mark is settled for a whole column before any value is read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from wearline.core import limits
from wearline.core.choices import DecimalMark
from wearline.imports.decoding.grid import NO_STORED_VALUE, NumericCell
from wearline.imports.report import quoted

_SIGNED = re.compile(
    r"(?P<limit>[<>≤≥])?=?\s*(?P<open>\()?(?P<sign>[-+−–])?(?P<body>.*?\d\.?)(?P<late>-)?(?(open)\)) ?%?"
)
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(rf"(?:\d*\.?\d+|\d+\.){_EXPONENT}|[1-9]\d{{0,2}}(?:,\d\d)*(?:,\d{{3}})+(?:\.\d*)?", re.ASCII),
    ",": re.compile(rf"\d*,?\d+{_EXPONENT}|[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d*)?", re.ASCII),
}
_ERROR = re.compile(r"#[A-Z/0_]+[!?]|Err:\d+")  # a spreadsheet's, such as #DIV/0!
_DURATION = re.compile(r"(\d{1,9}|\d{1,3}(?:,\d{3}){1,2}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_BELOW_LIMIT = {"half": 0.5, "limit": 1.0, "zero": 0.0}
_LONGEST = 100  # characters


@dataclass
class NumberProfile:
    """What a column's cells reveal about its decimal mark, and how many of them are numbers."""

    marks: set[DecimalMark] = field(default_factory=set)  # those that some cell can only be read with
    ambiguous: tuple[int, str] | None = None  # the first row and cell that read differently with each
    numbers: int = 0
    texts: int = 0

    def update(self, cells: Iterable[tuple[int, str]]) -> None:
        for row, cell in cells:
            candidates = {} if type(cell) is NumericCell else _interpretations(cell)
            if type(cell) is not NumericCell and not candidates and not _ERROR.fullmatch(cell):
                self.texts += 1
                continue
            self.numbers += 1
            if len(candidates) == 1:
                self.marks.update(candidates)
            elif len(set(candidates.values())) > 1:
                self.ambiguous = self.ambiguous or (row, cell)


def are_plain(cells: Iterable[str]) -> bool:
    """Whether the cells hold nothing but digits, points and minus signs."""
    text = "".join(cells)
    return text.isascii() and not text.encode().translate(None, b"0123456789.-")


def parse_number(cell: str, mark: DecimalMark | None) -> tuple[float, str | None]:
    """The value, and "<" or ">" if it is a detection limit. Without a `mark`, only an unambiguous cell is read."""
    if type(cell) is NumericCell:
        value, limit = float(cell.removesuffix("%")), None
    else:
        candidates = _interpretations(cell)
        values = {value for each, value in candidates.items() if mark in (None, each)}
        if not candidates:
            refuse_error(cell)
            raise ValueError(f"{quoted(cell)} is not a number. List it in `blanks`, or map its column to null")
        if len(values) != 1:
            raise ValueError(f"{quoted(cell)} does not fit the column's decimal mark. Mend it, or give `decimal`")
        value, limit = values.pop(), {"≤": "<", "≥": ">", "<": "<", ">": ">"}.get(cell[0])
    if not abs(value) <= limits.LARGEST_NUMBER:
        raise ValueError(f"{quoted(cell)} is beyond the limit of {limits.LARGEST_NUMBER:g}")
    return value, limit


def taken_as(value: float, limit: str | None, below_limit: str) -> float:
    """The reading that is stored for what `parse_number` gave, under a mapping's `below_limit`."""
    return value * _BELOW_LIMIT[below_limit] if limit == "<" and value > 0 else value


def parse_duration(cell: str) -> float | None:
    """The hours in 1250:30 or 1250:30:00; None for anything else."""
    parts = _DURATION.fullmatch(cell)
    return int(parts[1].replace(",", "")) + int(parts[2]) / 60 + int(parts[3] or 0) / 3_600 if parts else None


def refuse_error(cell: str) -> None:
    if cell == NO_STORED_VALUE:
        raise ValueError("it is a formula with no stored value. Open the workbook in a spreadsheet, and save it again")
    if _ERROR.fullmatch(cell):
        raise ValueError(f"{quoted(cell)} is a spreadsheet's error. Mend it, or list it in `blanks`")


def _interpretations(cell: str) -> dict[DecimalMark, float]:
    """The cell's value with each decimal mark that it can be read with."""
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
