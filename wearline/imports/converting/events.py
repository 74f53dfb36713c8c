"""Converts a sheet with one event in each row."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any, cast

from engine.arrays import ignore_progress
from wearline.core.errors import Invalid
from wearline.imports.converting.spool import Spool
from wearline.imports.layout.vocabulary import EVENT_CODES, folded
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import Report, quoted
from wearline.records.entries import EVENTS, valid_record
from wearline.records.rows import ENDINGS
from wearline.records.schemas import EventIn

Position = tuple[datetime, float]

_BEFORE_ALL = datetime.min, -1.0


def convert_events(sheet: ParsedSheet, spool: Spool) -> None:
    previous: dict[str, tuple[EventIn, int]] = {}  # each asset's last row, and how often it came
    installs: dict[str, tuple[float | None, bool]] = {}  # each asset's last install, and whether that life has ended
    for row, fields in _coded_rows(sheet):
        excluded = fields.pop("excluded", None)
        if fields["event"] != "install" and fields.pop("age", None):
            sheet.report.note("age_ignored", row)
        if fields["event"] != "failure":
            fields.pop("mode", None)
        if (new := checked_event(sheet, row, fields)) is None:
            continue
        before, times = previous.get(new.asset, (None, 0))
        previous[new.asset] = new, (times := times + 1 if new == before else 1)
        if times > 1 and sheet.mapping.keep_repeats:
            new = new.model_copy(update={"external_id": f"{new.external_id or 'repeat'} {times}"})
        elif times > 1:
            sheet.report.note("repeated_events", row)

        if new.event == "install" and new.component is None and new.meter is not None:
            if new.date is None and installs.get(new.asset) == (new.meter, True):
                cause = "the meter starts again with each life, so the lives cannot be told apart"
                sheet.problem(row, "meter", f"{cause}. Give dates or a meter that runs on, or import them as lifetimes")
                continue
            installs[new.asset] = new.meter, False
        elif new.event in ENDINGS and new.asset in installs and new.meter != installs[new.asset][0]:
            installs[new.asset] = installs[new.asset][0], True
        elif new.event == "meter_change":
            installs.pop(new.asset, None)
        spool.add_event(new, excluded)


def checked_event(sheet: ParsedSheet, row: int, fields: dict[str, Any]) -> EventIn | None:
    """Validate a row by the rules for a posted event. A bad row is reported, and gives None."""
    try:
        new = cast(EventIn, valid_record(sheet.fleet, EVENTS, fields))
    except Invalid as refusal:
        for fault in refusal.errors or [{"field": "", "message": refusal.detail.rstrip(".")}]:
            sheet.problem(row, fault["field"], fault["message"].replace("Field required", "it is blank"))
        return None
    if new.meter is None and sheet.fleet.clock == "meter":
        sheet.report.note("no_meter")
    return new


def _coded_rows(sheet: ParsedSheet) -> Iterator[tuple[int, dict[str, Any]]]:
    own = {folded(code): event for code, event in sheet.mapping.events.items()}
    latest = _latest_positions(sheet) if "s" in sheet.profile.event_codes and "s" not in own else {}
    for row, fields, _ in sheet.rows():
        code = folded(fields.get("event", ""))
        if code not in own and code not in EVENT_CODES:
            cure = 'Map it, as in {"events": {"CODE": "failure"}}, or to null'
            sheet.problem(
                row, "event", f"{quoted(fields['event'])} is no known event. {cure}" if code else "it is blank"
            )
            continue
        fields["event"] = own[code] if code in own else EVENT_CODES[code]
        if code == "s" and code not in own and _position(fields) > latest.get(fields.get("asset", ""), _BEFORE_ALL):
            fields["event"] = "running"
            sheet.report.note("last_suspension", fields.get("asset"))
        if fields["event"]:
            yield row, fields


def _latest_positions(sheet: ParsedSheet) -> dict[str, Position]:
    """Each asset's latest position, apart from its last S. In Vlok's notation an S beyond it means still running."""
    latest: dict[str, Position] = {}
    suspensions: dict[str, list[Position]] = {}
    for _, fields, _ in replace(sheet, report=Report(), progress=ignore_progress).rows():
        tag, place = fields.get("asset", ""), _position(fields)
        if folded(fields.get("event", "")) == "s":
            *earlier, last = sorted({*suspensions.get(tag, []), place})
            suspensions[tag] = [last]
            if not earlier:
                continue
            place = earlier[0]
        latest[tag] = max(latest.get(tag, place), place)
    return latest


def _position(fields: dict[str, Any]) -> Position:
    return fields.get("date", datetime.min), fields.get("meter", 0.0)
