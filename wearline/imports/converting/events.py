"""Converts a sheet with one event or one work order in each row."""

from collections import Counter
from typing import Any, cast

from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.imports.converting.changeouts import changeout_rows
from wearline.imports.converting.event_codes import EventCodes, coded_rows
from wearline.imports.converting.open_lives import OpenLives
from wearline.imports.converting.running_hours import ImpliedInstalls, RunningHours
from wearline.imports.converting.spool import Spool
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.entries import EVENTS, valid_record
from wearline.records.rows import ENDINGS
from wearline.records.schemas import EventIn

_ONLY_OF = {"mode": ("failure",), "count": ("install",), "component": ("install", *ENDINGS)}


def convert_events(sheet: ParsedSheet, spool: Spool) -> None:
    codes = EventCodes(sheet.raw, sheet.mapping)
    are_changeouts, is_whole = _are_changeouts(sheet, codes), _is_the_fleets_component(sheet)
    repeats, open_lives = _Repeats(sheet), OpenLives(sheet, are_changeouts)
    hours, implied = RunningHours(sheet), ImpliedInstalls(sheet.stored)
    classes: Counter[str] = Counter()
    rows = coded_rows(sheet, codes, open_lives.see_left_out)
    for row, fields, attributes in changeout_rows(sheet, rows) if are_changeouts else rows:
        excluded, component_hours = fields.pop("excluded", None), fields.pop("component_hours", None)
        if is_whole:
            fields.pop("component", None)
        if fields["event"] in ENDINGS and "mode" in fields:
            classes[fields["mode"]] += 1
        if fields["event"] == "install" and component_hours:
            fields.setdefault("age", component_hours)
        checked = checked_event(sheet, row, _applicable(sheet, row, fields, attributes))
        if (new := checked and repeats.admitted(row, checked)) is None:
            continue
        events = [new]
        if are_changeouts and new.event in ENDINGS:
            place = {"asset": new.asset, "meter": new.meter, "date": new.date, "component": new.component}
            name = new.external_id and f"{new.external_id[: limits.NAME_LENGTH - 8]} install"
            events.append(EventIn.model_validate(place | {"event": "install", "external_id": name}))
            sheet.report.note("changeouts")
        for each in implied.settled(events):
            spool.add_event(each, excluded if each.event == new.event else None)
            open_lives.see(each)
            hours.know(each)
        if new.event in ENDINGS:
            hours.see(new.asset, new.meter, new.component, component_hours, None)
    hours.spool_implied(spool)
    open_lives.spool_running(spool)
    if codes.of_work_orders and len(classes) > 1 and not sheet.column_name("component"):
        for name, count in classes.items():
            sheet.report.note("several_classes", quoted(name), count)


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


def _are_changeouts(sheet: ParsedSheet, codes: EventCodes) -> bool:
    if sheet.mapping.changeouts is not None:
        return sheet.mapping.changeouts
    # To pick some of a list's codes and make endings of them is to treat it as work orders, whatever its columns.
    column = sheet.raw.column("event")
    if not (codes.of_work_orders or (column and sheet.mapping.events and column.position in sheet.selection.wanted)):
        return False
    return not any(fields["event"] == "install" for _, fields, _ in coded_rows(sheet.quietly(), codes))


def _is_the_fleets_component(sheet: ParsedSheet) -> bool:
    """Whether `only` keeps one component, in a fleet with no parts of its own. Its lives are then the assets' own."""
    column = sheet.raw.column("component")
    kept = sheet.selection.wanted.get(column.position, ()) if column else ()
    return len(kept) == 1 and not sheet.stored.has_components


def _applicable(sheet: ParsedSheet, row: int, fields: dict[str, Any], attributes: dict[str, Any]) -> dict[str, Any]:
    """The row without the cells that its kind of event does not take."""
    event = fields["event"]
    if event != "install" and fields.pop("age", None):
        sheet.report.note("age_ignored", row)
    if (count := fields.get("count")) is not None and count.is_integer():
        fields["count"] = None if count == 1 else int(count)
    for field, events in _ONLY_OF.items():
        if event not in events and fields.pop(field, None):
            sheet.report.note("cells_ignored", f"{quoted(sheet.column_name(field) or '')} of {event}")
    for name in attributes if event != "install" else ():
        sheet.report.note("cells_ignored", f"{quoted(name)} of {event}")
    return fields | {"attributes": attributes} if attributes and event == "install" else fields


class _Repeats:
    """Tells a repeated row, and a life that repeats another's meters, from a new event."""

    def __init__(self, sheet: ParsedSheet) -> None:
        self._sheet = sheet
        self._previous: dict[str, tuple[EventIn, int]] = {}  # each asset's last row, and how often it came
        self._installs: dict[str, tuple[float | None, bool]] = {}  # its last install, and whether that life has ended

    def admitted(self, row: int, new: EventIn) -> EventIn | None:
        sheet, installs = self._sheet, self._installs
        before, times = self._previous.get(new.asset, (None, 0))
        self._previous[new.asset] = new, (times := times + 1 if new == before else 1)
        if times > 1 and sheet.mapping.keep_repeats:
            new = new.model_copy(update={"external_id": f"{new.external_id or 'repeat'} {times}"})
        elif times > 1:
            sheet.report.note("repeated_events", row)

        if new.event == "install" and new.component is None and new.meter is not None:
            if new.date is None and installs.get(new.asset) == (new.meter, True):
                cause = "the meter starts again with each life, so the lives cannot be told apart"
                sheet.problem(row, "meter", f"{cause}. Give dates or a meter that runs on, or import them as lifetimes")
                return None
            installs[new.asset] = new.meter, False
        elif new.event in ENDINGS and new.asset in installs and new.meter != installs[new.asset][0]:
            installs[new.asset] = installs[new.asset][0], True
        elif new.event == "meter_change":
            installs.pop(new.asset, None)
        return new
