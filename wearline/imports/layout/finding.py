"""Finds the sheet or the delimiter, and the header, which may take several rows."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, zip_longest
from typing import IO, Any, cast

from wearline.core import limits
from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.decoding.grid import Rows
from wearline.imports.decoding.text import DELIMITERS, encoding_of, text_rows
from wearline.imports.decoding.workbook import workbook_sheets
from wearline.imports.layout.columns import Column, columns_of, is_number, missing_fields
from wearline.imports.layout.measurements import is_unit
from wearline.imports.layout.sheets import Sheet, is_blank
from wearline.imports.layout.vocabulary import folded
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import Mapping
from wearline.records.tables import Fleet

_HEADER_WITHIN = 50  # rows
_SAMPLED = 200  # rows


@dataclass(frozen=True)
class _Reading:
    """One way to read the file: a sheet of it, or a delimiter."""

    rows: Rows
    first_rows: list[list[str]]
    read_with: dict[str, str | None]


def find_sheet(
    file: IO[bytes], kind: ImportKind, mapping: Mapping, fleet: Fleet, report: Report, *, or_nearest: bool = False
) -> Sheet:
    """Each sheet, or each delimiter, is tried for a header with the columns that this kind of file needs."""
    sheets = workbook_sheets(file, mapping.encoding, report)
    tried: list[tuple[Sheet, _Reading]] = []
    for reading in _readings(file, sheets, kind, mapping, report):
        for number, header in enumerate(reading.first_rows[:_HEADER_WITHIN], 1):
            if len(header) > limits.COLUMNS:
                raise TooLarge("too_many_columns", f"The file has over {limits.COLUMNS:,} columns. Leave some out.")
            if not is_blank(header):
                columns = columns_of(header, kind, mapping, fleet)
                tried.append((Sheet(reading.rows, number, [header], columns, reading.read_with), reading))
                if not missing_fields(columns, kind):
                    break
    if not tried:
        raise Invalid("empty_file", "The file is empty. Send it as the body, or as a file in a multipart form.")

    found = [each for each in tried if not missing_fields(each[0].columns, kind)]
    if sheets and kind == "inspections":
        found = [each for each in found if not _lists_events(each[0], mapping, fleet)] or found
    if sheets and len(found) > 1 and not or_nearest:
        names = ", ".join(quoted(sheet.read_with["sheet"] or "") for sheet, _ in found)
        cure = 'Name one in `sheet`, or in the mapping, as in {"sheet": "My sheet"}.'
        raise Invalid("ambiguous_sheet", f"Several sheets could hold {kind}: {names}. {cure}")
    sheet, reading = min(found or tried, key=lambda each: _distance(each[0], kind))
    if not (found or or_nearest):
        raise _no_header(sheet, kind)
    for name in sheets or ():
        if name != sheet.read_with["sheet"] and not mapping.sheet:
            report.note("sheets_ignored", quoted(name))
    sheet = _with_whole_header(sheet, reading.first_rows, kind, mapping, fleet, report)
    return replace(sheet, sheet_names=list(sheets or ()))


def _readings(
    file: IO[bytes], sheets: dict[str, Rows] | None, kind: ImportKind, mapping: Mapping, report: Report
) -> Iterator[_Reading]:
    def reading(rows: Rows, lenient: Rows, **read_with: str) -> _Reading:
        with closing(cast(Any, lenient())) as source:
            first_rows = list(islice(source, _HEADER_WITHIN + _SAMPLED))
        return _Reading(rows, first_rows, dict.fromkeys(("encoding", "delimiter", "sheet")) | read_with)

    if sheets is not None:
        for name in _sheet_names(list(sheets), mapping.sheet, kind):
            yield reading(sheets[name], sheets[name], sheet=name)
        return
    encoding = encoding_of(file, mapping.encoding, report)
    for delimiter in [mapping.delimiter] if mapping.delimiter else DELIMITERS:
        rows = partial(text_rows, file, encoding, delimiter)
        yield reading(rows, partial(rows, strict=False), encoding=encoding, delimiter=delimiter)


def _sheet_names(names: list[str], wanted: str | None, kind: ImportKind) -> list[str]:
    named = [name for name in names if folded(name) == folded(wanted or kind)]
    if wanted and not named:
        has = ", ".join(map(quoted, names[:30]))
        raise Invalid("unknown_sheet", f"The workbook has no sheet {quoted(wanted)}. It has: {has}.")
    return [wanted] if wanted in names else named or names


def _lists_events(sheet: Sheet, mapping: Mapping, fleet: Fleet) -> bool:
    return not missing_fields(columns_of(sheet.headers[0], "events", mapping, fleet), "events")


def _distance(sheet: Sheet, kind: ImportKind) -> tuple[int, int]:
    """How far a row is from being the header: the fields that it lacks, and then how few names it has."""
    names = sum(bool(column.name) and not is_number(column.name) for column in sheet.columns)
    return len(missing_fields(sheet.columns, kind)), -names


def _no_header(nearest: Sheet, kind: ImportKind) -> Invalid:
    has = ", ".join(quoted(column.name) for column in nearest.columns[:20])
    missing = missing_fields(nearest.columns, kind)
    return Invalid(
        "missing_column",
        f"No header was found with a column for {' and for '.join(missing)}. Row {nearest.header_row} has {has}. "
        f'Rename the columns, or map them, as in {{"columns": {{"My name": "{missing[0].split()[0]}"}}}}.',
    )


def _with_whole_header(
    sheet: Sheet, first_rows: list[list[str]], kind: ImportKind, mapping: Mapping, fleet: Fleet, report: Report
) -> Sheet:
    """Join to the header the groups above it, the names below it and a row of units, and look at the first cells."""
    headers, above, below = list(sheet.headers), first_rows[: sheet.header_row - 1], first_rows[sheet.header_row :]
    names, units = [cell.strip() for cell in headers[0]], list[str]()
    if above and _has_repeats(names) and not _has_repeats(grouped := _joined(above[-1], names, sheet.columns)):
        names, above = grouped, above[:-1]
    while below and len(headers) < 3 and _continues_header(below[0], sheet):
        headers.append(below.pop(0))
        row = ["" if cell == top else cell.strip() for top, cell in zip_longest(headers[0], headers[-1], fillvalue="")]
        is_needed = _has_repeats(names) or any(cell and not name for name, cell in zip_longest(names, row))
        if is_needed and not all(is_unit(cell.strip("[]()")) for cell in row if cell):
            names = _joined(names, row, ())
        else:
            units = [cell.strip("[]() -") for cell in row]
            report.note("units_row", sheet.header_row + len(headers) - 1)
    for number, row in enumerate(above, 1):
        if not is_blank(row):
            report.note("not_in_table", number)

    sample = [row for row in below if not is_blank(row) and row not in headers]
    columns = columns_of(names, kind, mapping, fleet, sample)
    for column, unit in zip(columns, units, strict=False):
        column.unit = unit if is_unit(unit) else None
    usual_length = min((len(row) for row in sample if len(row) >= len(names)), default=0)
    return replace(sheet, headers=headers, columns=columns, usual_length=usual_length)


def _continues_header(row: list[str], sheet: Sheet) -> bool:
    """Whether a row holds names or units: it names no asset, gives no time, and has no number in it."""
    cells = {each.field: cell.strip() for each, cell in zip(sheet.columns, row, strict=False) if cell != each.name}
    times = [cells.get(each.field, "") for each in sheet.columns if each.field in ("meter", "date", "time")]
    return (
        bool(times)
        and not is_blank(row)
        and cells.get("asset", "")[:1] in ("", "[", "(", "-")
        and not any(cell[:1].isdigit() for cell in times)
        and not any(is_number(cell.strip()) for cell in row)
    )


def _has_repeats(names: Sequence[str]) -> bool:
    filled = [name for name in names if name]
    return len(set(filled)) < len(filled)


def _joined(groups: Sequence[str], names: Sequence[str], known: Sequence[Column]) -> list[str]:
    """Each name with its group's in front. A group reaches across the blanks to its right, but not over a field."""
    fields = {column.position for column in known if column.field}
    joined, group = [], ""
    for position, (top, name) in enumerate(zip_longest(groups, names, fillvalue="")):
        group = "" if position in fields else top.strip() or (group if name else "")
        joined.append(f"{group} {name}".strip())
    return joined
