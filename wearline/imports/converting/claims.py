"""Two values that claim one place. Readings at one working age are merged, so the later would hide the earlier."""

from collections import defaultdict
from datetime import datetime
from typing import Any, NamedTuple

from wearline.imports.converting.spool import Cancellation
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.parsing.places import place_of
from wearline.imports.report import quoted


class Claim(NamedTuple):
    row: int
    date: datetime | None
    external_id: str | None
    unread: str | None  # the row's cells in the columns of words that are left out
    readings: dict[str, float]


class Claims:
    def __init__(self, sheet: ParsedSheet) -> None:
        self._sheet = sheet
        self._allows_repeats = sheet.mapping.keep_repeats or sheet.raw.is_export
        self._latest: dict[tuple[Any, ...], dict[str, Claim]] = defaultdict(dict)  # by place and measurement

    def admit(self, tag: str, meter: float | None, new: Claim) -> bool:
        """Whether the row may be stored. If it may not, it is reported.

        A reading may be taken again later in the day, and a sample may come again corrected. But where a column that
        nothing reads differs too, the rows are sooner of two points or parts.
        """
        latest = self._latest[place_of(tag, meter, new.date)]
        for name, value in new.readings.items():
            if (earlier := latest.get(name, new)).readings[name] == value:
                continue
            is_alike = earlier.unread == new.unread
            if is_alike and new.external_id and new.external_id == earlier.external_id:
                self._sheet.report.note("corrected_in_file", new.row)
                break
            if not (self._allows_repeats or (is_alike and earlier.date != new.date)):
                self._report(name, earlier, new)
                return False
        latest |= dict.fromkeys(new.readings, new)
        return True

    def holds(self, cancelled: Cancellation) -> bool:
        """Whether a cancelled reading was entered again as it was."""
        name = cancelled.measurement or ""
        claim = self._latest[place_of(cancelled.asset, cancelled.meter, cancelled.date)].get(name)
        return claim is not None and claim.readings[name] == cancelled.value

    def _report(self, name: str, earlier: Claim, new: Claim) -> None:
        cells = zip(
            self._sheet.unread, (earlier.unread or "").split("\n"), (new.unread or "").split("\n"), strict=False
        )
        differing = next((quoted(column.name) for column, one, other in cells if one != other), "a column")
        self._sheet.report.problem(
            new.row,
            None,
            f"row {earlier.row} gives another {quoted(name)} for this asset at this age. If {differing} tells them "
            "apart, map it to `component` or `point`, or choose with `only`. To store both, of which the later counts, "
            "set `keep_repeats`",
        )
