"""Finds, in the first pass, the rows that may claim one place: one moment of an asset, or one id.

Only a hash of each row is kept, so that a large file costs little memory.
"""

from array import array
from functools import cached_property

import numpy as np

from wearline.imports.layout.sheets import Block, Sheet
from wearline.imports.layout.vocabulary import PART_FIELDS, spelling
from wearline.imports.parsing.dates import without_time
from wearline.imports.schemas import ImportKind


class Places:
    def __init__(self, sheet: Sheet, kind: ImportKind) -> None:
        self._sheet = sheet
        self._is_wide = kind == "inspections" and not sheet.column("value")
        self._parts = [field for field in PART_FIELDS if kind == "inspections" and sheet.column(field)]
        self._rows, self._moments = array("i"), array("q")
        self._named_rows, self._ids, self._named_days = array("i"), array("q"), array("q")
        self._first_parts: dict[tuple[str, str, str], str] = {}
        self.dividing: set[str] = set()  # the part fields with several values for one measurement of one asset

    def update(self, block: Block) -> None:
        def of(field: str) -> list[str]:
            return block.of(self._sheet.column(field))

        tags = of("asset" if self._sheet.column("asset") else "point")
        if self._is_wide:
            self._rows.extend(block.rows)
            self._moments.extend(map(hash, zip(tags, of("date"), of("time_of_day"), of("meter"), strict=True)))
        for field in set(self._parts) - self.dividing:
            for tag, name, part in set(zip(tags, of("measurement"), of(field), strict=True)):
                if part and self._first_parts.setdefault((field, tag, name), spelling(part)) != spelling(part):
                    self.dividing.add(field)
        if self._sheet.column("external_id"):
            days = {cell: without_time(cell) for cell in set(of("date"))}
            parts = of("component") if self._sheet.column("event") else block.of(None)
            named = zip(block.rows, tags, of("external_id"), of("date"), of("meter"), of("event"), parts, strict=True)
            for row, tag, name, date, *others in named:
                if name:
                    self._named_rows.append(row)
                    self._ids.append(hash((tag, name)))
                    self._named_days.append(hash((days[date], *others)))

    @cached_property
    def sharing_a_moment(self) -> set[int]:
        """The rows of inspections that have the asset, the date and the meter of another."""
        _, group, counts = np.unique(self._moments, return_inverse=True, return_counts=True)
        return set(np.asarray(self._rows)[counts[group] > 1].tolist())

    @cached_property
    def reusing_an_id(self) -> set[int]:
        """The rows whose id also stands on a record of another day, meter or event, and so identifies nothing."""
        ids, days = np.asarray(self._ids), np.asarray(self._named_days)
        order = np.argsort(ids)
        differs = (np.diff(ids[order]) == 0) & (np.diff(days[order]) != 0)
        return set(np.asarray(self._named_rows)[np.isin(ids, ids[order][1:][differs])].tolist())
