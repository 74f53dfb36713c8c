"""The lives that a file of events leaves open.

A list of installs and failures says nothing of the survivors, which would count as of age 0. Yet each was still running
when the list was exported, and a fit needs to know that.
"""

from datetime import datetime

from wearline.core.fields import format_moment, utc_now
from wearline.imports.converting.spool import Spool
from wearline.imports.parsing.cells import ParsedSheet
from wearline.records.rows import ENDINGS
from wearline.records.schemas import EventIn

_WORTH_A_WARNING = 5  # open lives; a few may well have just been installed


class OpenLives:
    def __init__(self, sheet: ParsedSheet) -> None:
        self._sheet = sheet
        # By asset and part: the date and meter of its last install or ending, and whether that is an install.
        self._last: dict[tuple[str, str | None], tuple[datetime, float, bool]] = {}
        self._latest = datetime.min
        self._events: set[str] = set()

    def see(self, event: EventIn) -> None:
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
        installed = {tag: day for (tag, _), (day, _, is_install) in self._last.items() if is_install}
        if until is None:
            is_told = "running" in self._events or "failure" not in self._events or sheet.raw.is_export
            if not installed or is_told or sheet.stored.has_inspections:
                return
            if sheet.fleet.clock == "meter":
                sheet.report.note("open_lives", count=len(installed) * (len(installed) >= _WORTH_A_WARNING))
                return
            until = self._latest
        for tag, day in installed.items():
            is_ended = sheet.stored.last_endings.get(tag, day).date() > day.date()
            if day.date() < until.date() and not is_ended:
                spool.add_event(EventIn(asset=tag, event="running", date=until))
                if sheet.mapping.exported_on is None:
                    sheet.report.note("ran_until", format_moment(until))
