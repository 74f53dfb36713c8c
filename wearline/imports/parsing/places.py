"""Finds the rows that may claim one place: one day of an asset, or one id.

They are compared as parsed, since 100 is 100.0 and a date has many spellings. Parsing waits for the end of the first
pass, so the cells that place a row are kept until then, packed so that a large file costs little memory.
"""

import marshal
import zlib
from array import array
from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from wearline.core.choices import ImportKind
from wearline.imports.decoding.grid import NumericCell
from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.layout.vocabulary import PART_FIELDS, spelling
from wearline.imports.parsing.dates import without_time
from wearline.imports.parsing.values import Values
from wearline.imports.schemas import Mapping

_PLACING = ("asset", "site", "meter", "date", "time_of_day", "external_id")


def place_of(tag: str, meter: float | None, date: datetime | None) -> tuple[Hashable, ...]:
    """With no meter, it is the time of day that gives the age."""
    return tag, meter, date.date() if date and meter is not None else date


class _Disagreements:
    """Rows, each with a key and a value, among which to find those whose key goes with several values."""

    def __init__(self) -> None:
        self._rows, self._keys, self._values = array("i"), array("q"), array("q")

    def add(self, entries: Iterable[tuple[int, Hashable, Hashable]]) -> None:
        for row, key, value in entries:
            self._rows.append(row)
            self._keys.append(hash(key))
            self._values.append(hash(value))

    def rows(self) -> set[int]:
        keys, values = np.asarray(self._keys), np.asarray(self._values)
        order = np.argsort(keys)
        differs = (np.diff(keys[order]) == 0) & (np.diff(values[order]) != 0)
        return set(np.asarray(self._rows)[np.isin(keys, keys[order][1:][differs])].tolist())


class Places:
    def __init__(self, sheet: Sheet, kind: ImportKind, mapping: Mapping) -> None:
        self._sheet, self._is_of_events = sheet, kind == "events"
        self._is_wide = kind == "inspections" and not sheet.column("value")
        self._parts = {
            field: _Disagreements() for field in PART_FIELDS if kind == "inspections" and sheet.column(field)
        }
        self._tag = "asset" if sheet.column("asset") else "point"
        # A sample's readings may come in parts under one id, but an event has all its content in one row.
        if self._is_of_events:
            unread = (None, "work_status") if mapping.words else (None, "work_status", "description")
            self.columns = [each for each in sheet.columns if each.field not in unread or each.target]
        else:
            self.columns = [each for each in sheet.columns if each.field in (self._tag, *_PLACING)]
        self._kept = {each.position for column in self.columns for each in (column, column.units_in) if each}
        self._packed: list[tuple[array[int], bytes]] = []
        self.sharing_a_day: set[int] = set()  # the rows of inspections that have the place of another
        self.reusing_an_id: set[int] = set()  # the rows whose id also stands on another record

    def update(self, block: Block) -> None:
        def of(field: str) -> list[str]:
            return block.of(self._sheet.column(field))

        if self._is_wide or self._sheet.column("external_id"):
            self._packed.append((array("i", block.rows), self._pack(block)))
        for field, found in self._parts.items():
            when = block.of(None)
            # A location or a sensor may change over the years, so only two on one day show that it names a part.
            column = self._sheet.column(field)
            if field == "position" and column and not (column.is_mapped or column.key in ("system", "assembly")):
                when = [without_time(day) or meter for day, meter in zip(of("date"), of("meter"), strict=True)]
            seen = set(zip(of(self._tag), of("measurement"), when, of(field), strict=True))
            found.add((0, tuple(key), spelling(part)) for *key, part in seen if part)

    @cached_property
    def dividing(self) -> set[str]:
        """The part fields that have several values for one measurement of one asset."""
        return {field for field, found in self._parts.items() if found.rows()}

    def blocks(self) -> Iterator[Block]:
        """The rows again, with the cells of `columns` alone. It can be done once."""
        while self._packed:
            rows, packed = self._packed.pop(0)
            columns = marshal.loads(zlib.decompress(packed))
            if self._sheet.read_with["sheet"]:
                columns = [[NumericCell(*cell) if type(cell) is tuple else cell for cell in each] for each in columns]
            yield Block(rows, columns)

    def compare(self, parsed: Iterable[Values]) -> None:
        """Given `blocks` as parsed, find the rows that share a place or an id."""
        rows, places, ids = array("i"), array("q"), _Disagreements()
        for values in parsed:
            if self._is_wide:
                rows.extend(values.rows)
                places.extend(map(hash, map(place_of, *map(values.of, ("asset", "meter", "date")))))
            if "external_id" in values.fields:
                fields = dict(values.fields)
                if not self._is_of_events:
                    fields["date"] = [date and date.date() for date in values.of("date")]
                keys = zip(values.of(self._tag), values.of("external_id"), strict=True)
                contents = zip(*fields.values(), *values.targets.values(), strict=True)
                ids.add(each for each in zip(values.rows, keys, contents, strict=True) if each[1][1])
        ordered = np.sort(places)
        self.sharing_a_day = set(np.asarray(rows)[np.isin(places, ordered[1:][ordered[1:] == ordered[:-1]])].tolist())
        self.reusing_an_id = ids.rows()

    def _pack(self, block: Block) -> bytes:
        columns: list[Any] = [cells if position in self._kept else [] for position, cells in enumerate(block.cells)]
        if self._sheet.read_with["sheet"]:  # marshal takes no subclass of str, so a workbook's numbers go as tuples
            columns = [[(str(cell),) if type(cell) is NumericCell else cell for cell in each] for each in columns]
        return zlib.compress(marshal.dumps(columns), 1)
