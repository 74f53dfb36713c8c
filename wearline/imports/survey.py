"""A first pass over the whole table, which settles what no single row can."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from engine.arrays import Progress
from wearline.core.errors import Invalid
from wearline.imports.columns import Column
from wearline.imports.dates import ISO_DAYS, DateSurvey
from wearline.imports.numbers import SIMPLE, NumberSurvey
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import DateOrder, DecimalMark, ImportKind, Mapping
from wearline.imports.sheets import Block, Sheet
from wearline.imports.vocabulary import EVENT_CODES, plain

NUMBER_FIELDS = ("meter", "age", "sound_until", "new_meter", "time", "entry", "count", "value", "when_new")
_MOSTLY_TEXT = 10  # times as many texts as numbers: remarks, and not readings with a few bad cells
_BLANKS = ("", "-", "--", "---", "–", "—", "n/a", "na", "#n/a", "null", "none", "\\n")


@dataclass
class Survey:
    blanks: frozenset[str]  # in lower case
    rows: int = 0
    numbers: dict[int, NumberSurvey] = field(default_factory=lambda: defaultdict(NumberSurvey))  # by position
    marks: dict[int, DecimalMark | None] = field(default_factory=dict)
    date_order: DateOrder | None = None
    event_codes: set[str] = field(default_factory=set)  # those among the usual ones

    def filled(self, rows: Sequence[int], cells: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Each different cell that is not blank, with its first row."""
        first_rows = dict(zip(reversed(cells), reversed(rows), strict=True))
        return iter(sorted((row, cell) for cell, row in first_rows.items() if cell.lower() not in self.blanks))


def survey_of(sheet: Sheet, kind: ImportKind, mapping: Mapping, progress: Progress) -> Survey:
    """Also drops the target of each column that turns out to hold no readings."""
    survey = Survey(frozenset({*_BLANKS, *map(str.lower, mapping.blanks)}))
    numeric = [column for column in sheet.columns if column.target or column.field in NUMBER_FIELDS]
    dates, differing = DateSurvey(), {}
    for block in sheet.blocks(Report()):
        survey.rows += len(block.rows)
        for column in numeric:
            _look_at_numbers(survey, block, column, settled=kind == "inspections")
        for column in sheet.columns:
            cells = block.cells[column.position]
            if column.field == "date" and not ISO_DAYS.fullmatch("\n".join(cells) + "\n"):
                dates.look_at(survey.filled(block.rows, cells))
            if column.field == "event":
                survey.event_codes |= EVENT_CODES.keys() & map(plain, set(cells))
            if column.repeats and any(
                a not in ("", b) for a, b in zip(cells, block.cells[column.repeats.position], strict=True)
            ):
                differing[column.name] = column.repeats
        progress(1 - 1 / (1 + survey.rows / 200_000))

    for column in numeric:
        found = survey.numbers[column.position]
        if (
            column.target
            and not column.is_sure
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
        if each.field or (each.target and (kind == "inspections" or not survey.numbers[each.position].texts))
    ]
    survey.marks = {column.position: mapping.decimal or _mark(survey, column, read, sheet) for column in read}
    survey.date_order = mapping.date_order or _order(dates)
    return survey


def _look_at_numbers(survey: Survey, block: Block, column: Column, settled: bool) -> None:
    found, cells = survey.numbers[column.position], block.cells[column.position]
    # Plain figures are the usual case, and teach nothing more once the column has shown its mark.
    if (
        settled
        and found.numbers
        and SIMPLE.fullmatch(joined := "\n".join(cells))
        and ("." in found.marks or "." not in joined)
    ):
        found.numbers += len(cells) - cells.count("")
    else:
        found.look_at(survey.filled(block.rows, cells))


def _mark(survey: Survey, column: Column, columns: list[Column], sheet: Sheet) -> DecimalMark | None:
    """None where each cell speaks for itself."""
    own = survey.numbers[column.position]
    marks = own.marks or {mark for each in columns for mark in survey.numbers[each.position].marks}
    if len(marks) == 1:
        return next(iter(marks))
    if own.doubtful is None:
        return None
    row, cell = own.doubtful
    if not marks and "." in cell and sheet.found_by["delimiter"] == ",":
        return "."
    raise Invalid(
        "ambiguous_number",
        f"In row {row}, column {quoted(column.name)}, {quoted(cell)} could have a decimal mark or a thousands "
        "separator, and the rest of the file does not settle it. Give `decimal`: a point or a comma.",
    )


def _order(dates: DateSurvey) -> DateOrder | None:
    if "ymd" in dates.orders and "mdy" not in dates.orders:
        return "ymd"
    if len(dates.orders) > 1:
        both = " and ".join(f"{quoted(cell)} in row {row}" for row, cell in dates.orders.values())
        raise Invalid("ambiguous_date", f"The dates are not all in one order: {both}. Mend them, or give `date_order`.")
    if dates.doubtful and not dates.orders:
        row, cell = dates.doubtful
        raise Invalid(
            "ambiguous_date",
            f"In row {row}, {quoted(cell)} could be in more than one order, and no other date settles it. "
            "Give `date_order`: dmy, mdy or ymd.",
        )
    return next(iter(dates.orders), None)
