"""Parses a sheet's cells into values. A row with a cell that cannot be read is reported and left out."""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import compress
from typing import IO, Any

from engine.arrays import Progress, stage
from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.core.spreadsheets import unescape_cell
from wearline.imports.decoding.workbook import NumericCell
from wearline.imports.layout.columns import Column, check_columns
from wearline.imports.layout.sheets import Block, Sheet, find_sheet
from wearline.imports.layout.vocabulary import folded
from wearline.imports.parsing.dates import SERIAL, parse_date, parse_time
from wearline.imports.parsing.numbers import PLAIN_NUMBERS, parse_number
from wearline.imports.parsing.profiling import NUMBER_FIELDS, READING_FIELDS, Profile, profile_sheet
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import ImportKind, Mapping
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_FLAG_FIELDS = ("service", "delta", "rollover", "exchanged", "cancelled", "reset_by_service", "operating")
_YES = ("1", "1.0", "y", "yes", "true", "t", "x", "j", "ja", "changed")
_NO = ("0", "0.0", "n", "no", "false", "f", "nein", "not changed", "unchanged", "unknown", "u")
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_BELOW_LIMIT = {"half": 0.5, "limit": 1.0, "zero": 0.0}
_SUMMARY = re.compile(r"(?:grand |sub ?)?totals?:?|sum|summe|gesamt|average", re.IGNORECASE)
_MEASURE = re.compile(r"[a-zµ°]{1,3}/[a-z]{1,3}.?|ppm|%|km|miles|cycles|°[CF]|bar|psi|cSt|dB|rpm")
_MANGLED_TAG = re.compile(r"\d[.,]\d+E\+\d\d")


@dataclass(frozen=True)
class Values:
    """A block of rows, with a list for each column. A blank is None."""

    rows: Sequence[int]
    fields: dict[str, list[Any]]
    targets: dict[str, list[Any]]  # the readings, or the attributes

    def of(self, field: str) -> list[Any]:
        return self.fields.get(field) or [None] * len(self.rows)


@dataclass(frozen=True)
class ParsedSheet:
    """A sheet whose cells are parsed each time its blocks or its rows are iterated."""

    raw: Sheet
    profile: Profile
    mapping: Mapping
    fleet: Fleet
    report: Report
    progress: Progress
    padded_tags: dict[str, str]  # the fleet's zero-padded tags, by the number that a workbook makes of each
    spellings: dict[tuple[int, str], str] = dataclasses.field(default_factory=dict)  # each label as first seen

    def column_name(self, field: str) -> str | None:
        return next((column.name for column in self.raw.columns if column.field == field), None)

    def problem(self, row: int, field: str, message: str) -> None:
        self.report.problem(row, self.column_name(field), message)

    def blocks(self) -> Iterator[Values]:
        done, sites = 0, dict[str, str]()
        for block in self.raw.blocks(self.report):
            bad: set[int] = set()
            read = [(each, self._read(block, each, bad)) for each in self.raw.columns if each.field or each.target]
            values = Values(
                block.rows,
                {column.field: cells for column, cells in read if column.field},
                {column.target: cells for column, cells in read if column.target},
            )
            self._join(values, sites, bad)
            yield _without(values, bad) if bad else values
            done += len(block.rows)
            self.progress(done / self.profile.rows)

    def rows(self) -> Iterator[tuple[int, dict[str, Any], dict[str, Any]]]:
        """Each row's number, fields and targets, without the blanks."""
        for values in self.blocks():
            for place, row in enumerate(values.rows):
                fields, targets = (
                    {name: cells[place] for name, cells in columns.items() if cells[place] is not None}
                    for columns in (values.fields, values.targets)
                )
                yield row, fields, targets

    def _read(self, block: Block, column: Column, bad: set[int]) -> list[Any]:
        cells = block.cells[column.position]
        is_number = column.position in self.profile.marks
        if is_number and self.profile.marks[column.position] != "," and PLAIN_NUMBERS.fullmatch("\n".join(cells)):
            with suppress(ValueError):
                numbers = [float(cell) if cell else None for cell in cells]
                least, most = (
                    (0, limits.LARGEST_AGE) if _is_age(column) else (-limits.LARGEST_NUMBER, limits.LARGEST_NUMBER)
                )
                if least <= min(filter(None, numbers), default=0) and max(filter(None, numbers), default=0) <= most:
                    return numbers
        convert = self._converter(column)
        # "NA" means a blank in most columns, but it can be a real tag, name or site.
        blanks = {""} if column.field in ("asset", "name", "site") else self.profile.blanks
        known: dict[str, Any] = {}
        values = []
        for row, cell in zip(block.rows, cells, strict=True):
            if cell not in known or (is_number and cell.startswith(("<", ">"))):
                try:
                    known[cell] = None if cell.lower() in blanks else convert(cell)
                except ValueError as error:
                    self.report.problem(row, column.name, str(error))
                    bad.add(row)
            values.append(known.get(cell))
        return values

    def _converter(self, column: Column) -> Callable[[str], Any]:
        if column.position in self.profile.marks:
            return partial(self._number, column)
        if column.field in _FLAG_FIELDS:
            return _flag
        special: dict[str | None, Callable[[str], Any]] = {
            "asset": partial(self._tag, column),
            "date": partial(self._date, column),
            "time_of_day": parse_time if folded(column.name) == "itime" else partial(parse_time, has_seconds=False),
            "excluded": partial(_text, longest=limits.NOTE_LENGTH, lines=True),
        }
        if column.target or column.field in ("mode", "component"):
            return partial(self._label, column)
        return special.get(column.field, _text)

    def _label(self, column: Column, cell: str) -> str:
        """Parse a mode, component or attribute. Warns of a second spelling, which would split its failures in two."""
        label = unicodedata.normalize("NFC", _text(cell))
        if (first := self.spellings.setdefault((column.position, folded(label)), label)) != label and folded(label):
            self.report.note("similar_labels", f"{quoted(label)} beside {quoted(first)}")
        return label

    def _number(self, column: Column, cell: str) -> float:
        value, limit = parse_number(cell, self.profile.marks[column.position])
        if _is_age(column) and (limit or not 0 <= value <= limits.LARGEST_AGE):
            raise ValueError(f"{quoted(cell)} must be a plain number, not negative and at most {limits.LARGEST_AGE:g}")
        if limit:
            self.report.note("below_limit" if limit == "<" else "above_limit", quoted(cell))
        return value * _BELOW_LIMIT[self.mapping.below_limit] if limit == "<" and value > 0 else value

    def _date(self, column: Column, cell: str) -> datetime:
        if SERIAL.fullmatch(cell):
            if folded(column.name) == "time" and not column.is_explicit:
                raise ValueError(f"{quoted(cell)} could be a working age or a day. Map the column to `meter` or `date`")
            self.report.note("serial_dates", cell)
        return parse_date(cell, self.profile.date_order)

    def _tag(self, column: Column, cell: str) -> str:
        if folded(column.name) == "unit" and not column.is_explicit and (seconds_in(cell) or _MEASURE.fullmatch(cell)):
            raise ValueError(f"{quoted(cell)} is a unit of measure. Map the right column to `asset`, and this to null")
        if _MANGLED_TAG.fullmatch(cell):
            raise ValueError(f"a spreadsheet has rounded the tag to {quoted(cell)}. Export that column as text")
        if _SUMMARY.fullmatch(cell):
            raise ValueError(f"{quoted(cell)} looks like a row of totals, and not an asset. Remove the row")
        if type(cell) is NumericCell:
            self.report.note("numeric_tags", cell)
            return self.padded_tags.get(cell, str(cell))
        tag = _text(cell)
        return tag.lstrip("0") or "0" if self.mapping.strip_zeros and tag.isdecimal() else tag

    def _join(self, values: Values, sites: dict[str, str], bad: set[int]) -> None:
        """Merge the time-of-day column into the dates, and the site column into the tags."""
        fields = values.fields
        if "time_of_day" in fields and "date" in fields:
            fields["date"] = [
                date and (date if time is None else date.replace(hour=0, minute=0, second=0, microsecond=0) + time)
                for date, time in zip(fields["date"], fields.pop("time_of_day"), strict=True)
            ]
        if "site" in fields and "asset" in fields:
            for place, (row, tag, site) in enumerate(
                zip(values.rows, fields["asset"], fields.pop("site"), strict=True)
            ):
                if tag and site and self.mapping.site_in_tag:
                    fields["asset"][place] = f"{site}/{tag}"
                elif tag and site and sites.setdefault(tag, site) != site:
                    self.problem(
                        row, "site", f"{quoted(tag)} is also at {quoted(sites[tag])}. Set `site_in_tag` in the mapping"
                    )
                    bad.add(row)


def open_sheet(
    file: IO[bytes], kind: ImportKind, mapping: Mapping, fleet: Fleet, padded_tags: dict[str, str], progress: Progress
) -> ParsedSheet:
    report = Report()
    sheet = find_sheet(file, kind, mapping, fleet, report)
    check_columns(sheet.columns, mapping, fleet)
    profile = profile_sheet(sheet, kind, mapping, stage(progress, 0.0, 0.3))
    targets = [column.target for column in sheet.columns if column.target]
    most, what = (limits.MEASUREMENTS, "measurements") if kind == "inspections" else (limits.ATTRIBUTES, "attributes")
    if len(targets) > most:
        raise Invalid(f"too_many_{what}", f"The file has {len(targets)} columns of {what}, and the limit is {most}.")
    if odd := [name for name in targets if len(name) > limits.NAME_LENGTH or not name.isprintable()]:
        raise Invalid("invalid_column", f"{quoted(odd[0])} is too long for a name, or holds odd characters. Rename it.")
    for column in sheet.columns:
        if column.name and not (column.field or column.target or column.is_explicit or column.repeats):
            report.note("columns_ignored", quoted(column.name))
    return ParsedSheet(sheet, profile, mapping, fleet, report, stage(progress, 0.3, 1.0), padded_tags)


def _is_age(column: Column) -> bool:
    return column.field in NUMBER_FIELDS and column.field not in READING_FIELDS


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


def _without(values: Values, bad: set[int]) -> Values:
    good = [row not in bad for row in values.rows]
    fields, targets = (
        {name: list(compress(cells, good)) for name, cells in columns.items()}
        for columns in (values.fields, values.targets)
    )
    return Values(list(compress(values.rows, good)), fields, targets)
