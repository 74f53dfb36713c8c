"""Reads single cells, each by what its column holds. A cell that cannot be read raises a ValueError with the cause."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

from wearline.core import limits
from wearline.core.spreadsheets import unescape_cell
from wearline.imports.decoding.grid import NumericCell
from wearline.imports.layout.columns import Column
from wearline.imports.layout.vocabulary import folded
from wearline.imports.parsing.dates import SERIAL, parse_date, parse_time
from wearline.imports.parsing.numbers import parse_duration, parse_number, refuse_error, taken_as
from wearline.imports.parsing.profiling import NUMBER_FIELDS, READING_FIELDS, Profile
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import Mapping
from wearline.imports.stored import Stored
from wearline.records.rows import part_key
from wearline.records.units import conversion, seconds_in

_FLAG_FIELDS = ("service", "delta", "rollover", "exchanged", "cancelled", "has_value", "reset_by_service", "operating")
_YES = ("1", "1.0", "y", "yes", "true", "t", "x", "j", "ja", "changed")
_NO = ("0", "0.0", "n", "no", "false", "f", "nein", "not changed", "unchanged", "unknown", "u")
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_SUMMARY = re.compile(r"(?:grand |sub ?)?totals?:?|sum|summe|gesamt|average|\*+", re.IGNORECASE)
_MEASURE = re.compile(r"[a-zµ°]{1,3}/[a-z]{1,3}.?|ppm|%|km|miles|cycles|°[CF]|bar|psi|cSt|dB|rpm")
_MANGLED_TAG = re.compile(r"\d[.,]\d+E\+\d\d")


def is_age(column: Column) -> bool:
    return column.field in NUMBER_FIELDS and column.field not in READING_FIELDS


@dataclass(frozen=True)
class CellReaders:
    profile: Profile
    mapping: Mapping
    age_unit: str
    units: dict[str | None, str | None]  # of the fleet's measurements
    stored: Stored
    report: Report
    is_export: bool
    spellings: dict[tuple[int, str], str] = field(default_factory=dict)  # each label as first seen

    def reader_of(self, column: Column) -> Callable[[str], Any]:
        if column.position in self.profile.marks:
            return partial(self._number, column)
        if column.field in _FLAG_FIELDS:
            return _flag
        special: dict[str | None, Callable[[str], Any]] = {
            "asset": partial(self._tag, column),
            "date": partial(self._date, column),
            "time_of_day": parse_time if column.key == "itime" else partial(parse_time, has_seconds=False),
            "excluded": partial(_text, longest=limits.NOTE_LENGTH, lines=True),
            "description": str,  # these two are read and not stored, so they may be of any length
            "event": unescape_cell,
        }
        if column.target or column.field in ("mode", "component"):
            return partial(self._label, column)
        return special.get(column.field, _text)

    def _label(self, column: Column, cell: str) -> str:
        """Parse a mode, component or attribute. Warns of a second spelling, which would split its failures in two."""
        if not self.is_export:
            refuse_error(cell)
        label = unicodedata.normalize("NFC", _text(cell))
        first = self.spellings.setdefault((column.position, folded(label)), label)
        is_one_part = column.field == "component" and part_key(first) == part_key(label)
        if first != label and folded(label) and not is_one_part:
            self.report.note("similar_labels", f"{quoted(label)} beside {quoted(first)}")
        return label

    def _number(self, column: Column, cell: str) -> float:
        if is_age(column) and column.field != "count" and (hours := parse_duration(cell)) is not None:
            if (convert := conversion("hours", column.unit or self.age_unit)) is None:
                raise ValueError(f"{quoted(cell)} is hours and minutes, and the fleet counts {self.age_unit}")
            return convert(hours)
        value, limit = parse_number(cell, self.profile.marks[column.position])
        if is_age(column) and (limit or not 0 <= value <= limits.LARGEST_AGE):
            raise ValueError(f"{quoted(cell)} must be a plain number, not negative and at most {limits.LARGEST_AGE:g}")
        if cell.endswith("%") and (convert := conversion("%", column.unit or self.units.get(column.target) or "")):
            value = convert(value)
        if limit:
            self.report.note("below_limit" if limit == "<" else "above_limit", quoted(cell))
        return taken_as(value, limit, self.mapping.below_limit)

    def _date(self, column: Column, cell: str) -> datetime:
        if SERIAL.fullmatch(cell):
            if column.key == "time" and not column.is_explicit:
                raise ValueError(f"{quoted(cell)} could be a working age or a day. Map the column to `meter` or `date`")
            self.report.note("serial_dates", cell)
        return parse_date(cell, self.profile.date_order)

    def _tag(self, column: Column, cell: str) -> str:
        if column.key == "unit" and not column.is_explicit and (seconds_in(cell) or _MEASURE.fullmatch(cell)):
            raise ValueError(f"{quoted(cell)} is a unit of measure. Map the right column to `asset`, and this to null")
        if _MANGLED_TAG.fullmatch(cell):
            raise ValueError(f"a spreadsheet has rounded the tag to {quoted(cell)}. Export that column as text")
        if not self.is_export:
            refuse_error(cell)
            if _SUMMARY.fullmatch(cell) and cell not in self.stored.tags:
                raise ValueError(f"{quoted(cell)} looks like a row of totals. Remove the row, or add that asset first")
        if type(cell) is NumericCell:
            self.report.note("numeric_tags", cell)
            return self.stored.padded_tags.get(cell, str(cell))
        tag = _text(cell)
        return tag.lstrip("0") or "0" if self.mapping.strip_zeros and tag.isdecimal() else tag


def _flag(cell: str) -> bool:
    if cell.lower() not in _FLAGS:
        raise ValueError(f"{quoted(cell)} is neither yes nor no")
    return _FLAGS[cell.lower()]


def _text(cell: str, longest: int = limits.NAME_LENGTH, lines: bool = False) -> str:
    text = unescape_cell(str(cell))
    if len(text) > longest:
        raise ValueError(f"{quoted(text)} is longer than {longest} characters")
    if not text.isprintable() and any(
        unicodedata.category(each) == "Cc" and not (lines and each in "\t\r\n") for each in text
    ):
        raise ValueError(f"{quoted(text)} holds a line break or another control character")
    return text
