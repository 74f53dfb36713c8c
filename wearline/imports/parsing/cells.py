"""Parses a sheet's cells into values. A row with a cell that cannot be read is reported and left out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, Any

from engine.arrays import Progress, ignore_progress, stage
from wearline.core import limits
from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid
from wearline.imports.layout.clocks import age_conversion
from wearline.imports.layout.columns import Column
from wearline.imports.layout.finding import find_sheet
from wearline.imports.layout.measurements import Measurements
from wearline.imports.layout.selection import Selection
from wearline.imports.layout.settling import AGE_FIELDS, settle_columns
from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.layout.vocabulary import NOT_READINGS
from wearline.imports.parsing.numbers import are_plain
from wearline.imports.parsing.profiling import Profile, profile_sheet
from wearline.imports.parsing.readers import CellReaders, is_age
from wearline.imports.parsing.values import Values
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import Mapping
from wearline.imports.stored import Stored
from wearline.records.tables import Fleet

# A row, its fields and its targets, without the blanks.
ParsedRow = tuple[int, dict[str, Any], dict[str, Any]]

_UNBOUNDED = ("inf", "infinity", "∞")  # the end of a window in which no failure was seen


@dataclass(frozen=True)
class ParsedSheet:
    """A sheet whose cells are parsed each time its blocks or its rows are iterated."""

    raw: Sheet
    selection: Selection
    profile: Profile
    mapping: Mapping
    fleet: Fleet
    measured: Measurements
    stored: Stored
    report: Report
    progress: Progress
    # Of inspections: the columns of words that are left out, though they may be what tells two readings apart.
    unread: Sequence[Column] = ()

    def column_name(self, field: str) -> str | None:
        column = self.raw.column(field)
        return column.name if column else None

    def problem(self, row: int, field: str, message: str) -> None:
        self.report.problem(row, self.column_name(field), message)

    def quietly(self) -> "ParsedSheet":
        """The same sheet, for a look ahead that reports nothing."""
        return replace(self, report=Report(), progress=ignore_progress)

    @cached_property
    def given_units(self) -> dict[str, str]:
        return {name.casefold(): unit for name, unit in self.mapping.units.items()}

    def unit_meant(self, text: str) -> str:
        return self.given_units.get(text.casefold(), text)

    def blocks(self) -> Iterator[Values]:
        done, sites = 0, dict[str, str]()
        for block in self.selection.blocks(self.report):
            bad: set[int] = set()
            values = self._parse(block, self.raw.columns, sites, bad)
            if self.unread:
                values.fields["unread"] = ["\n".join(row) for row in zip(*map(block.of, self.unread), strict=True)]
            self._drop_reused_ids(values, bad)
            yield values.without(bad)
            done += len(block.rows)
            self.progress(done / self.profile.rows)

    def rows(self) -> Iterator[ParsedRow]:
        for values in self.blocks():
            for place, row in enumerate(values.rows):
                fields, targets = (
                    {name: cells[place] for name, cells in columns.items() if cells[place] is not None}
                    for columns in (values.fields, values.targets)
                )
                yield row, fields, targets

    def placing_blocks(self) -> Iterator[Values]:
        """The columns that place each row, as the first pass kept them."""
        places, sites = self.profile.places, dict[str, str]()
        for block in places.blocks():
            bad: set[int] = set()
            yield self._parse(block, places.columns, sites, bad).without(bad)

    def _parse(self, block: Block, columns: Sequence[Column], sites: dict[str, str], bad: set[int]) -> Values:
        read = [(each, self._read(block, each, bad)) for each in columns if each.field or each.target]
        values = Values(
            block.rows,
            {each.field: self._in_age_unit(block, each, cells, bad) for each, cells in read if each.field},
            {each.target: cells for each, cells in read if each.target},
            {each.target: block.of(each.units_in) for each, _ in read if each.target and each.units_in},
        )
        self._join(values, sites, bad)
        return values

    @cached_property
    def _readers(self) -> CellReaders:
        units = {each["name"]: each["unit"] for each in self.fleet.measurements}
        return CellReaders(
            self.profile, self.mapping, self.fleet.age_unit, units, self.stored, self.report, self.raw.is_export
        )

    def _read(self, block: Block, column: Column, bad: set[int]) -> list[Any]:
        cells = block.cells[column.position]
        is_number = column.position in self.profile.marks
        has_own_blanks = any(blank in cells for blank in self.mapping.blanks)  # such as -999
        if is_number and not has_own_blanks and self.profile.marks[column.position] != "," and are_plain(cells):
            with suppress(ValueError):
                numbers = list(map(float, filter(None, cells)))
                least, most = (
                    (0, limits.LARGEST_AGE) if is_age(column) else (-limits.LARGEST_NUMBER, limits.LARGEST_NUMBER)
                )
                if least <= min(numbers, default=0) and max(numbers, default=0) <= most:
                    filled = iter(numbers)
                    return numbers if len(numbers) == len(cells) else [next(filled) if each else None for each in cells]
        read = self._readers.reader_of(column)
        # "NA" means a blank in most columns, but it can be a real tag, name or site.
        blanks = {""} if column.field in ("asset", "name", "site") else self.profile.blanks
        if column.field == "time" and self.raw.column("sound_until"):
            blanks = {*blanks, *_UNBOUNDED}
        known: dict[str, Any] = {}
        values = []
        for row, cell in zip(block.rows, cells, strict=True):
            if cell not in known or (is_number and cell.startswith(("<", ">"))):
                try:
                    known[cell] = None if cell.lower() in blanks else read(cell)
                except ValueError as error:
                    self.report.problem(row, column.name, str(error))
                    bad.add(row)
            values.append(known.get(cell))
        return values

    def _in_age_unit(self, block: Block, column: Column, values: list[Any], bad: set[int]) -> list[Any]:
        if column.field not in AGE_FIELDS or self.fleet.clock == "calendar":
            return values
        clock = self.raw.column("meter") or self.raw.column("time")
        units_in = column.units_in or (clock.units_in if clock and not column.unit else None)
        stated = block.of(units_in)
        conversions = {
            unit: age_conversion(column.name, self.unit_meant(unit) or column.unit, self.fleet.age_unit, self.report)
            for unit in set(stated)
        }
        if all(each is float for each in conversions.values()):
            return values
        values = [value and conversions[unit](value) for value, unit in zip(values, stated, strict=True)]
        for row, value in zip(block.rows, values, strict=True):
            if value and value > limits.LARGEST_AGE:
                self.report.problem(row, column.name, f"in {self.fleet.age_unit} it is over {limits.LARGEST_AGE:g}")
                bad.add(row)
        return values

    def _join(self, values: Values, sites: dict[str, str], bad: set[int]) -> None:
        """Merge the time-of-day column into the dates, and the site column into the tags."""
        fields = values.fields
        times, row_sites = fields.pop("time_of_day", None), fields.pop("site", None)
        if times and "date" in fields:
            fields["date"] = [
                date and (date if time is None else date.replace(hour=0, minute=0, second=0, microsecond=0) + time)
                for date, time in zip(fields["date"], times, strict=True)
            ]
        if row_sites and "asset" in fields:
            for place, (row, tag, site) in enumerate(zip(values.rows, fields["asset"], row_sites, strict=True)):
                if tag and site and self.mapping.site_in_tag:
                    fields["asset"][place] = f"{site}/{tag}"
                elif tag and site and sites.setdefault(tag, site) != site:
                    self.problem(
                        row, "site", f"{quoted(tag)} is also at {quoted(sites[tag])}. Set `site_in_tag` in the mapping"
                    )
                    bad.add(row)

    def _drop_reused_ids(self, values: Values, bad: set[int]) -> None:
        """An id that stands on different records would have each of them overwrite the one before."""
        column = self.raw.column("external_id")
        if column is None or self.raw.is_export or not (reusing := self.profile.places.reusing_an_id):
            return
        names = values.fields["external_id"]
        for place, row in enumerate(values.rows):
            if row in reusing and names[place] and is_sure_id(column):
                cause = f"{quoted(names[place])} is also the id of another record of this asset"
                self.report.problem(row, column.name, f"{cause}. Mend it, or map the column to null in `columns`")
                bad.add(row)
            elif row in reusing and names[place]:
                self.report.note("ids_reused", quoted(names[place]))
                names[place] = None


def is_sure_id(column: Column) -> bool:
    """Whether the column is said to identify records. One that is guessed to, such as "Lab ID", may name the lab."""
    return column.is_mapped or column.key == "externalid"


def open_sheet(
    file: IO[bytes], kind: ImportKind, mapping: Mapping, fleet: Fleet, stored: Stored, progress: Progress
) -> ParsedSheet:
    report = Report()
    sheet, measured = find_sheet(file, kind, mapping, fleet, report), Measurements(fleet, report)
    settle_columns(sheet.columns, kind, mapping, fleet, measured, report)
    selection = Selection(sheet, mapping)
    profile = profile_sheet(sheet, selection, kind, mapping, report, stage(progress, 0.0, 0.3))
    targets = [column.target for column in sheet.columns if column.target]
    most, what = (limits.MEASUREMENTS, "measurements") if kind == "inspections" else (limits.ATTRIBUTES, "attributes")
    if len(targets) > most:
        raise Invalid(f"too_many_{what}", f"The file has {len(targets)} columns of {what}, and the limit is {most}.")
    if odd := [name for name in targets if len(name) > limits.NAME_LENGTH or not name.isprintable()]:
        raise Invalid("invalid_column", f"{quoted(odd[0])} is too long for a name, or holds odd characters. Rename it.")
    for column in sheet.columns:
        is_used = column.field or column.target or column.is_explicit or column.position in selection.wanted
        if column.name and ((column.field == "description" and not mapping.words) or not (is_used or column.repeats)):
            report.note("columns_ignored", quoted(column.name))
    unread = [column for column in sheet.columns if kind == "inspections" and _is_unread_label(column)]
    parsed = ParsedSheet(
        sheet, selection, profile, mapping, fleet, measured, stored, report, stage(progress, 0.3, 1.0), unread
    )
    profile.places.compare(parsed.quietly().placing_blocks())
    return parsed


def _is_unread_label(column: Column) -> bool:
    is_unread = column.name and not (column.field or column.target or column.is_explicit or column.key in NOT_READINGS)
    return bool(is_unread) and not all(cell[0].isdigit() for cell in column.sample)
