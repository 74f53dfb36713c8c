"""A file's first rows, what each column is taken for, and the values of the columns that hold codes."""

from collections import Counter
from contextlib import suppress
from itertools import compress
from typing import IO

from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid
from wearline.imports.converting.event_codes import EventCodes
from wearline.imports.layout.columns import Column, is_number, lists_work_orders
from wearline.imports.layout.finding import find_sheet
from wearline.imports.layout.measurements import Measurements
from wearline.imports.layout.selection import Selection, column_named, comparable
from wearline.imports.layout.settling import settle_columns
from wearline.imports.layout.sheets import Sheet
from wearline.imports.parsing.profiling import NUMBER_FIELDS
from wearline.imports.report import Report
from wearline.imports.schemas import Glance, GlanceColumn, Mapping, ValueCount
from wearline.records.tables import Fleet

_FIRST_ROWS = 6
_MOST_VALUES = 200  # in a column of codes
_LONGEST = 200  # characters of a cell that is shown


def glance_at(file: IO[bytes], kind: ImportKind, mapping: Mapping, fleet: Fleet) -> Glance:
    """It works where the import does not, since that is when the user needs it."""
    sheet = find_sheet(file, kind, mapping, fleet, Report(), or_nearest=True)
    with suppress(Invalid):  # the import itself asks the question
        settle_columns(sheet.columns, kind, mapping, fleet, Measurements(fleet, Report()), Report())
    first_rows, values = _first_rows_and_values(sheet, mapping)
    if kind == "events" and (coded := sheet.column("event")):
        codes = EventCodes(sheet, mapping)
        for each in values.get(coded.position, []):
            with suppress(ValueError):
                each.event = None if (meaning := codes.meaning(each.value).event) == "unknown" else meaning
    columns = [
        GlanceColumn(
            name=column.name,
            field=column.field,
            target=None if _is_prose(column, kind) else column.target,
            cells=[row[column.position][:_LONGEST] for row in first_rows],
            values=values.get(column.position, []),
        )
        for column in sheet.columns
        if 0 < len(column.name) <= _LONGEST
    ]
    is_work = kind == "events" and lists_work_orders(sheet.columns, mapping)
    return Glance(columns=columns, sheets=list(sheet.sheet_names), is_work_orders=is_work)


def _is_prose(column: Column, kind: ImportKind) -> bool:
    """Whether the import will find no readings in it."""
    return kind == "inspections" and not column.is_explicit and not any(map(is_number, column.sample))


def _first_rows_and_values(sheet: Sheet, mapping: Mapping) -> tuple[list[tuple[str, ...]], dict[int, list[ValueCount]]]:
    """Each column's values are counted in the rows that the other columns' `only` keeps."""
    known = {name: values for name, values in mapping.only.items() if column_named(sheet, name)}
    selection = Selection(sheet, mapping.model_copy(update={"only": known}))
    counts = {each.position: Counter[str]() for each in sheet.columns if _may_hold_codes(each, selection)}
    spellings: dict[tuple[int, str], tuple[str, str]] = {}  # a value as first written, and that row's description
    first_rows: list[tuple[str, ...]] = []
    with suppress(Invalid):  # a fault further down is the import's to report
        for block in sheet.blocks(Report()):
            first_rows += list(zip(*(cells[:_FIRST_ROWS] for cells in block.cells), strict=True))
            passes = {position: selection.passes(block, position) for position in selection.wanted}
            for position, counted in list(counts.items()):
                others = [each for other, each in passes.items() if other != position]
                rows = zip(block.cells[position], block.of(sheet.column("description")), strict=True)
                kept = compress(rows, map(all, zip(*others, strict=True))) if others else rows
                for (cell, description), count in Counter(kept).items():
                    counted[key := comparable(cell)] += count
                    spellings.setdefault((position, key), (cell, description[:_LONGEST]))
                if len(counted) > _MOST_VALUES or any(len(key) > _LONGEST or not key.isprintable() for key in counted):
                    del counts[position]
            del first_rows[_FIRST_ROWS:]
    return first_rows, {
        position: [
            ValueCount(value=spellings[position, key][0], rows=rows, example=spellings[position, key][1] or None)
            for key, rows in counted.most_common()
        ]
        for position, counted in counts.items()
    }


def _may_hold_codes(column: Column, selection: Selection) -> bool:
    if column.position in selection.wanted or column.field in ("event", "censored", "point"):
        return True
    is_reading = column.target and column.holds_numbers and len(set(column.sample)) > 3
    return not (is_reading or column.field in ("date", "time_of_day", "external_id", *NUMBER_FIELDS))
