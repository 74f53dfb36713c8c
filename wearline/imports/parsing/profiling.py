"""A first pass over the whole sheet, which settles what no single row can: decimal marks and the order of dates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from engine.arrays import Progress
from wearline.core.errors import Invalid
from wearline.imports.layout.columns import Column
from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.layout.vocabulary import EVENT_CODES, folded
from wearline.imports.parsing.dates import ISO_DAYS, DateProfile
from wearline.imports.parsing.numbers import PLAIN_NUMBERS, NumberProfile
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import DateOrder, DecimalMark, ImportKind, Mapping

READING_FIELDS = ("value", "when_new", "fails_above", "fails_below", "alarm_above", "alarm_below")
NUMBER_FIELDS = ("meter", "age", "sound_until", "new_meter", "time", "entry", "count", *READING_FIELDS)
_MOSTLY_TEXT = 10  # times as many texts as numbers: remarks, and not readings with a few bad cells
_BLANKS = ("", "-", "--", "---", "–", "—", "n/a", "na", "#n/a", "null", "none", "\\n")


@dataclass
class Profile:
    blanks: frozenset[str]  # in lower case
    rows: int = 0
    numbers: dict[int, NumberProfile] = field(default_factory=lambda: defaultdict(NumberProfile))  # by position
    marks: dict[int, DecimalMark | None] = field(default_factory=dict)
    date_order: DateOrder | None = None
    event_codes: set[str] = field(default_factory=set)  # the vocabulary's codes that the file uses

    def filled(self, rows: Sequence[int], cells: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Each different cell that is not blank, with its first row."""
        first_rows = dict(zip(reversed(cells), reversed(rows), strict=True))
        return iter(sorted((row, cell) for cell, row in first_rows.items() if cell.lower() not in self.blanks))


def profile_sheet(sheet: Sheet, kind: ImportKind, mapping: Mapping, progress: Progress) -> Profile:
    """Profile every row. A column that turns out to hold no readings loses its `target`, and so is left out."""
    profile = Profile(frozenset({*_BLANKS, *map(str.lower, mapping.blanks)}))
    numeric = [column for column in sheet.columns if column.target or column.field in NUMBER_FIELDS]
    dates, differing = DateProfile(), {}
    for block in sheet.blocks(Report()):
        profile.rows += len(block.rows)
        for column in numeric:
            _profile_numbers(profile, block, column, settled=kind == "inspections")
        for column in sheet.columns:
            cells = block.cells[column.position]
            if column.field == "date" and not ISO_DAYS.fullmatch("\n".join(cells) + "\n"):
                dates.update(profile.filled(block.rows, cells))
            if column.field == "event":
                profile.event_codes |= EVENT_CODES.keys() & map(folded, set(cells))
            if column.repeats and any(
                a not in ("", b) for a, b in zip(cells, block.cells[column.repeats.position], strict=True)
            ):
                differing[column.name] = column.repeats
        progress(1 - 1 / (1 + profile.rows / 200_000))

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
    profile.date_order = mapping.date_order or _order(dates)
    return profile


def _profile_numbers(profile: Profile, block: Block, column: Column, settled: bool) -> None:
    found, cells = profile.numbers[column.position], block.cells[column.position]
    # Plain digits are the usual case, and need no parsing once the column's decimal mark is known.
    if (
        settled
        and found.numbers
        and PLAIN_NUMBERS.fullmatch(joined := "\n".join(cells))
        and ("." in found.marks or "." not in joined)
    ):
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


def _order(dates: DateProfile) -> DateOrder | None:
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
