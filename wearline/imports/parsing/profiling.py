"""A first pass over the whole sheet, which settles what no single row can: decimal marks and the order of dates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from engine.arrays import Progress
from wearline.core.choices import DateOrder, DecimalMark, ImportKind
from wearline.core.errors import Invalid
from wearline.imports.layout.columns import Column
from wearline.imports.layout.selection import Selection
from wearline.imports.layout.settling import AGE_FIELDS
from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.layout.vocabulary import PART_FIELDS
from wearline.imports.parsing.dates import ISO_DAYS, DateProfile, parse_date
from wearline.imports.parsing.numbers import NumberProfile, are_plain, parse_number
from wearline.imports.parsing.places import Places
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import Mapping

READING_FIELDS = ("value", "when_new", "fails_above", "fails_below", "alarm_above", "alarm_below")
NUMBER_FIELDS = (*AGE_FIELDS, "count", "rollover_at", *READING_FIELDS)
_LABEL_FIELDS = ("event", "censored", "measurement", *PART_FIELDS)
_MOST_LABELS = 20_000
_DATES_COMPARED = 5_000  # with their meters
_MOSTLY_TEXT = 10  # times as many texts as numbers: remarks, and not readings with a few bad cells
_BLANKS = ("", "-", "--", "---", "–", "—", "n/a", "na", "#n/a", "null", "none", "\\n")


@dataclass
class Profile:
    blanks: frozenset[str]  # in lower case
    places: Places
    rows: int = 0  # that `only` keeps
    rows_not_wanted: int = 0
    numbers: dict[int, NumberProfile] = field(default_factory=lambda: defaultdict(NumberProfile))  # by position
    marks: dict[int, DecimalMark | None] = field(default_factory=dict)
    date_order: DateOrder | None = None
    labels: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # by field: its different cells

    def filled(self, rows: Sequence[int], cells: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Each different cell that is not blank, with its first row."""
        first_rows = dict(zip(reversed(cells), reversed(rows), strict=True))
        return iter(sorted((row, cell) for cell, row in first_rows.items() if cell.lower() not in self.blanks))


def profile_sheet(
    sheet: Sheet, selection: Selection, kind: ImportKind, mapping: Mapping, report: Report, progress: Progress
) -> Profile:
    """Profile every row. A column that turns out to hold no readings loses its `target`, and so is left out."""
    profile = Profile(frozenset({*_BLANKS, *map(str.lower, mapping.blanks)}), Places(sheet, kind, mapping))
    numeric = [column for column in sheet.columns if column.target or column.field in NUMBER_FIELDS]
    dates, differing, unnamed, first_pass = DateProfile(), {}, set(), Report()
    readings: list[tuple[str, ...]] = []  # the first tags, dates and meters
    for block in selection.blocks(first_pass):
        profile.rows += len(block.rows)
        profile.places.update(block)
        if len(readings) < _DATES_COMPARED and sheet.column("date") and sheet.column("meter"):
            readings += zip(*(block.of(sheet.column(name)) for name in ("asset", "date", "meter")), strict=True)
        for column in numeric:
            _profile_numbers(profile, block, column, settled=kind == "inspections")
        for column in sheet.columns:
            cells = block.cells[column.position]
            if column.field == "date" and not ISO_DAYS.fullmatch("\n".join(cells) + "\n"):
                dates.update(profile.filled(block.rows, cells))
            if column.field in _LABEL_FIELDS and len(profile.labels[column.field]) < _MOST_LABELS:
                profile.labels[column.field].update(cell for cell in set(cells) if cell.lower() not in profile.blanks)
            if not column.name and any(cells):
                unnamed.add(column.position)
            if column.repeats and any(
                a not in ("", b) for a, b in zip(cells, block.cells[column.repeats.position], strict=True)
            ):
                differing[column.name] = column.repeats
        progress(1 - 1 / (1 + profile.rows / 200_000))
    profile.rows_not_wanted = first_pass.rows_left_out
    for position in sorted(unnamed):
        report.note("columns_ignored", f"column {position + 1}, which has no name")

    for column in numeric:
        found = profile.numbers[column.position]
        if (
            column.target
            and not column.is_explicit
            and found.numbers * _MOSTLY_TEXT <= found.texts
            and (kind == "inspections" or not found.texts)
        ):
            column.target = None
    for name, first in differing.items():
        if first.field or first.target:
            raise Invalid(
                "ambiguous_column",
                f"There are two columns {quoted(first.name)}, with different values. Say what the later one is in the "
                f'mapping, as in {{"columns": {{"{name}": "another name"}}}}, or map it to null.',
            )
    read = [
        each
        for each in numeric
        if each.field or (each.target and (kind == "inspections" or not profile.numbers[each.position].texts))
    ]
    profile.marks = {column.position: mapping.decimal or _mark(profile, column, read, sheet) for column in read}
    profile.date_order = mapping.date_order or _order(dates, readings, report)
    return profile


def _profile_numbers(profile: Profile, block: Block, column: Column, settled: bool) -> None:
    found, cells = profile.numbers[column.position], block.cells[column.position]
    # Plain digits are the usual case, and need no parsing once the column's decimal mark is known.
    if settled and found.numbers and are_plain(cells) and ("." in found.marks or "." not in "".join(cells)):
        found.numbers += len(cells) - cells.count("")
    else:
        found.update(profile.filled(block.rows, cells))


def _mark(profile: Profile, column: Column, columns: list[Column], sheet: Sheet) -> DecimalMark | None:
    """A column's decimal mark, from its own cells or else the other columns'. None if no cell is ambiguous."""
    own = profile.numbers[column.position]
    marks = own.marks or {mark for each in columns for mark in profile.numbers[each.position].marks}
    if len(marks) == 1:
        return next(iter(marks))
    if own.ambiguous is None:
        return None
    row, cell = own.ambiguous
    if not marks and "." in cell and sheet.read_with["delimiter"] == ",":
        return "."
    raise Invalid(
        "ambiguous_number",
        f"In row {row}, column {quoted(column.name)}, {quoted(cell)} could have a decimal mark or a thousands "
        "separator, and the rest of the file does not settle it. Give `decimal`: a point or a comma.",
    )


def _order(dates: DateProfile, readings: list[tuple[str, ...]], report: Report) -> DateOrder | None:
    """The order that the dates prove. Short years prove less, so then the meters decide, or the choice is reported."""
    if dates.short_year is None or dates.year_is_last:
        return _proven_order(dates)
    usual: list[DateOrder] = list(dates.orders) or (["dmy", "mdy"] if dates.ambiguous else ["dmy"])
    orders: list[DateOrder] = [*usual, "ymd"]
    rising = [order for order in orders if _meters_rise(readings, order)]
    order = rising[0] if len(rising) == 1 else _proven_order(dates) or "dmy"
    if not rising == usual == [order]:
        with suppress(ValueError):  # the cell is reported with its row
            day = parse_date(dates.short_year, order).date()
            report.note("date_order_assumed", f"{quoted(dates.short_year)} was read as {day}")
    return order


def _meters_rise(readings: list[tuple[str, ...]], order: DateOrder) -> bool:
    dated = []
    for tag, date, meter in readings:
        with suppress(ValueError):
            dated.append((tag, parse_date(date, order), parse_number(meter, None)[0]))
    return all(earlier[0] != later[0] or earlier[2] <= later[2] for earlier, later in pairwise(sorted(dated)))


def _proven_order(dates: DateProfile) -> DateOrder | None:
    if "ymd" in dates.orders and "mdy" not in dates.orders:
        return "ymd"
    if len(dates.orders) > 1:
        both = " and ".join(f"{quoted(cell)} in row {row}" for row, cell in dates.orders.values())
        raise Invalid("ambiguous_date", f"The dates are not all in one order: {both}. Mend them, or give `date_order`.")
    if dates.ambiguous and not dates.orders:
        row, cell = dates.ambiguous
        raise Invalid(
            "ambiguous_date",
            f"In row {row}, {quoted(cell)} could be in more than one order, and no other date settles it. "
            "Give `date_order`: dmy, mdy or ymd.",
        )
    return next(iter(dates.orders), None)
