"""Finds, in the first pass, the rows that may claim one place: one day of an asset, or one id.

Only hashes of each row are kept, so that a large file costs little memory.
"""

from array import array
from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np

from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.layout.vocabulary import PART_FIELDS, spelling
from wearline.imports.parsing.dates import without_time
from wearline.imports.schemas import ImportKind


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
    def __init__(self, sheet: Sheet, kind: ImportKind) -> None:
        self._sheet = sheet
        self._is_wide = kind == "inspections" and not sheet.column("value")
        self._parts = {
            field: _Disagreements() for field in PART_FIELDS if kind == "inspections" and sheet.column(field)
        }
        self._ids = _Disagreements()
        self._rows, self._days = array("i"), array("q")

    def update(self, block: Block) -> None:
        def of(field: str) -> list[str]:
            return block.of(self._sheet.column(field))

        if not (self._is_wide or self._parts or self._sheet.column("external_id")):
            return
        tags, meters = of("asset" if self._sheet.column("asset") else "point"), of("meter")
        days = [without_time(cell) if ":" in cell else cell for cell in of("date")]
        if self._is_wide:
            self._rows.extend(block.rows)
            # With no meter, only rows of one moment meet.
            moments = [days, meters] if self._sheet.column("meter") else [of("date"), of("time_of_day")]
            self._days.extend(map(hash, zip(tags, *moments, strict=True)))
        for field, found in self._parts.items():
            # A location or a sensor may change over the years, so only two on one day show that it names a part.
            is_weak = field == "position" and not getattr(self._sheet.column(field), "is_mapped", False)
            when = [day or meter for day, meter in zip(days, meters, strict=True)] if is_weak else block.of(None)
            seen = set(zip(tags, of("measurement"), when, of(field), strict=True))
            found.add((0, tuple(key), spelling(part)) for *key, part in seen if part)
        if self._sheet.column("external_id"):
            parts = of("component") if self._sheet.column("event") else block.of(None)
            named = zip(block.rows, tags, of("external_id"), days, meters, of("event"), parts, strict=True)
            self._ids.add((row, (tag, name), tuple(others)) for row, tag, name, *others in named if name)

    @cached_property
    def dividing(self) -> set[str]:
        """The part fields that have several values for one measurement of one asset."""
        return {field for field, found in self._parts.items() if found.rows()}

    @cached_property
    def sharing_a_day(self) -> set[int]:
        """The rows of inspections that have the asset, the day and the meter of another."""
        ordered = np.sort(self._days)
        return set(np.asarray(self._rows)[np.isin(self._days, ordered[1:][ordered[1:] == ordered[:-1]])].tolist())

    @cached_property
    def reusing_an_id(self) -> set[int]:
        """The rows whose id also stands on a record of another day, meter or event, and so identifies nothing."""
        return self._ids.rows()
