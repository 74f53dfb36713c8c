"""The lives that a file of events leaves open.

A list of installs and failures says nothing of the survivors, which would count as of age 0. Yet each was still running
when the list was exported, and a fit needs to know that.
"""

from datetime import datetime
from typing import Any

from wearline.core.fields import format_moment, utc_now
from wearline.imports.converting.spool import Spool
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.rows import ENDINGS
from wearline.records.schemas import EventIn

_WORTH_A_WARNING = 5  # open lives; a few may well have just been installed


class OpenLives:
    def __init__(self, sheet: ParsedSheet, are_changeouts: bool) -> None:
        self._sheet = sheet
        self._worth_a_warning = 1 if are_changeouts else _WORTH_A_WARNING
        self._meters: dict[str, float] = {}  # each asset's highest, of the rows that are stored
        self._meters_left_out: dict[str, float] = {}
        # By asset and part: the date and meter of its last install or ending, and whether that is an install.
        self._last: dict[tuple[str, str | None], tuple[datetime, float, bool]] = {}
        self._latest = datetime.min
        self._events: set[str] = set()

    def see_left_out(self, fields: dict[str, Any]) -> None:
        """A work order that is no event still shows how far its asset had run."""
        if "date" in fields and self._latest < fields["date"] <= utc_now():
            self._latest = fields["date"]
        if tag := fields.get("asset"):
            self._meters_left_out[tag] = max(self._meters_left_out.get(tag, 0.0), fields.get("meter", 0.0))

    def see(self, event: EventIn) -> None:
        self._meters[event.asset] = max(self._meters.get(event.asset, 0.0), event.meter or 0.0)
        self._events.add(event.event)
        if event.date and self._latest < event.date <= utc_now():
            self._latest = event.date
        if event.event == "install" or event.event in ENDINGS:
            day = datetime.combine(event.date or datetime.min, datetime.min.time())
            place, part = (day, event.meter or 0.0, event.event == "install"), (event.asset, event.component)
            self._last[part] = max(self._last.get(part, place), place)

    def spool_running(self, spool: Spool) -> None:
        """Record that they ran until `exported_on`. On a calendar, where nothing else tells, the latest date serves."""
        sheet, until = self._sheet, self._sheet.mapping.exported_on
        for tag, meter in self._meters_left_out.items():
            is_unknown = tag not in sheet.stored.tags or not sheet.stored.has_inspections
            if is_unknown and meter > self._meters.get(tag, -1.0):
                sheet.report.note("running_left_out", quoted(tag) + (f" at meter {meter:.10g}" if meter else ""))
        installed = {tag: day for (tag, _), (day, _, is_install) in self._last.items() if is_install}
        if until is None:
            is_told = "running" in self._events or "failure" not in self._events or sheet.raw.is_export
            if not installed or is_told or sheet.stored.has_inspections:
                return
            if sheet.fleet.clock == "meter":
                sheet.report.note("open_lives", count=len(installed) * (len(installed) >= self._worth_a_warning))
                return
            until = self._latest
        for tag, day in installed.items():
            is_ended = sheet.stored.last_endings.get(tag, day).date() > day.date()
            if day.date() < until.date() and not is_ended:
                spool.add_event(EventIn(asset=tag, event="running", date=until))
                if sheet.mapping.exported_on is None:
                    sheet.report.note("ran_until", format_moment(until))
                elif sheet.fleet.clock == "meter":
                    sheet.report.note("ages_estimated")
