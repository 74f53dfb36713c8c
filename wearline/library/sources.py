"""Paths, open files and data frames, each as the bytes that an import reads. Neither pandas nor polars is imported."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import numpy as np

from wearline.core.errors import Invalid, NotFound
from wearline.imports.decoding.grid import as_text
from wearline.records.units import seconds_in

# A path, an open file, a pandas or polars frame, a dict of columns, or a list of rows as dicts.
Source = Any

_AS_WRITTEN_HERE = {"encoding": "utf-8", "delimiter": ","}


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def each_source(given: Source) -> list[Source]:
    """A list holds several sources, unless it is one table's rows. So does a dict of frames, one for each sheet."""
    if given is None:
        return []
    if isinstance(given, Mapping) and given and all(hasattr(frame, "columns") for frame in given.values()):
        return list(given.values())
    return list(given) if isinstance(given, list | tuple) and not _are_rows(given) else [given]


@contextmanager
def opened(source: Source, age_unit: str) -> Iterator[tuple[IO[bytes], dict[str, str]]]:
    """The source's bytes, and what is known of their notation."""
    if is_path(source):
        path = Path(source).expanduser()
        if not os.path.isfile(path):  # noqa: PTH113 (pathlib raises on a name that is too long, such as pasted CSV)
            raise NotFound("unknown_file", f"There is no file '{str(source)[:200]}'.")
        with path.open("rb") as file:
            yield file, {}
    elif callable(getattr(source, "read", None)):
        content = source.read()
        yield (
            (io.BytesIO(content.encode()), {"encoding": "utf-8"})
            if isinstance(content, str)
            else (io.BytesIO(content), {})
        )
    else:
        content, has_fractions = _as_csv(*_table_of(source), seconds_in(age_unit))
        # Where all numbers are whole or are text, such as "2,5", the import works out their decimal mark.
        yield io.BytesIO(content), _AS_WRITTEN_HERE | ({"decimal": "."} if has_fractions else {})


def _are_rows(given: Sequence[Any]) -> bool:
    return bool(given) and all(isinstance(row, Mapping) and not any(map(np.ndim, row.values())) for row in given)


def _table_of(source: Source) -> tuple[Sequence[Any], Iterable[Sequence[Any]]]:
    """Its header and its rows."""
    if hasattr(type(source), "collect"):  # a lazy frame of polars
        source = source.collect()
    if hasattr(type(source), "iter_rows"):  # polars
        return source.columns, source.iter_rows()
    if hasattr(type(source), "itertuples"):  # pandas, where an index that has a name is a column too
        if source.columns.nlevels > 1 and source.columns.get_level_values(0).nunique() == 1:
            source = source.droplevel(0, axis=1)  # a pivot puts the name of its values over every column
        if named := [name for name in source.index.names if name is not None and name not in source.columns]:
            source = source.reset_index(named)
        cells = source.astype(object).where(source.notna(), None)
        return list(source.columns), cells.itertuples(index=False, name=None)
    if isinstance(source, Mapping):
        if any(np.ndim(column) != 1 for column in source.values()) or len(set(map(len, source.values()))) > 1:
            raise Invalid("unreadable_table", "Each entry of the dict must be a column, and all of one length.")
        return list(source), zip(*source.values(), strict=True)
    if isinstance(source, list | tuple) and _are_rows(source):
        names = list(dict.fromkeys(name for row in source for name in row))
        return names, ([row.get(name) for name in names] for row in source)
    raise Invalid(
        "unreadable_table",
        f"Records cannot be read from the type {type(source).__name__}. Give a path, an open file, a pandas or polars "
        "data frame, a list of rows as dicts, or a dict of columns, as in lifetimes={'time': ages, 'event': failed}.",
    )


def _as_csv(header: Sequence[Any], rows: Iterable[Sequence[Any]], unit_seconds: float | None) -> tuple[bytes, bool]:
    """The table as CSV, and whether any of its numbers has a fraction."""
    writer, has_fractions = csv.writer(text := io.StringIO()), False
    writer.writerow(" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in header)
    for row in rows:
        values = [_plain(cell, unit_seconds) for cell in row]
        has_fractions = has_fractions or any(isinstance(value, float) and not value.is_integer() for value in values)
        writer.writerow("" if value is None else as_text(value) for value in values)
    return text.getvalue().encode(errors="replace"), has_fractions


def _plain(cell: Any, unit_seconds: float | None) -> Any:
    """The cell as a workbook would hold it; None for a blank."""
    if isinstance(cell, np.datetime64 | np.timedelta64):  # in nanoseconds, `item` gives a bare number
        cell = cell.astype(f"{cell.dtype.kind}8[us]")
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, Decimal):  # as text, 1.250 could be read as a thousand and more
        cell = float(cell)
    if cell is None or type(cell).__name__ == "NAType" or cell != cell:
        return None
    if isinstance(cell, timedelta):
        if unit_seconds is None:
            raise Invalid("age_unit_not_time", "A column holds spans of time, but the fleet's age is no time.")
        return cell.total_seconds() / unit_seconds
    if isinstance(cell, datetime):  # frames hold a bare date as its midnight, which would claim a time of day
        return cell.date() if cell.time() == time() and cell.tzinfo is None else cell
    return cell if isinstance(cell, str | bool | int | float) else str(cell)
