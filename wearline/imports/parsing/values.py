"""A block of rows, once its cells are parsed."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any


@dataclass(frozen=True)
class Values:
    """A list for each column. A blank is None. Ages are in the fleet's unit."""

    rows: Sequence[int]
    fields: dict[str, list[Any]]
    targets: dict[str, list[Any]]  # the readings, or the attributes
    units: dict[str, list[Any]]  # of the targets that have a column of units

    def of(self, field: str) -> list[Any]:
        return self.fields.get(field) or [None] * len(self.rows)

    def without(self, bad: set[int]) -> "Values":
        if not bad:
            return self
        good = [row not in bad for row in self.rows]
        fields, targets, units = (
            {name: list(compress(cells, good)) for name, cells in columns.items()}
            for columns in (self.fields, self.targets, self.units)
        )
        return Values(list(compress(self.rows, good)), fields, targets, units)
