"""The engineer's pages for single records: correcting, leaving out and removing."""

from typing import Any, Literal, get_args

from fastapi import Request, Response
from sqlalchemy.orm import Session

from api.pages.forms import Form, TheForm
from api.pages.rendering import link, redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession
from wearline.core.errors import Invalid
from wearline.core.fields import Name
from wearline.core.paging import Paging
from wearline.imports.mappings import last_below_limit
from wearline.posting import corrections
from wearline.records.assets import find_asset
from wearline.records.entries import EVENTS, INSPECTIONS, RecordType, list_records, show_record
from wearline.records.fleets import measurement_names
from wearline.records.schemas import AssetChange, EventChange, EventKind, Exclusion, InspectionChange
from wearline.records.tables import Fleet

Kind = Literal["events", "inspections"]

_KINDS: dict[Kind, RecordType] = {"events": EVENTS, "inspections": INSPECTIONS}
_TEXTS = ("asset", "date", "event", "component", "mode")
_NUMBERS = ("meter", "age", "sound_until", "new_meter")
_LATEST_CORRECTIONS = 20


@router.get("/fleets/{fleet}/asset/records")
def asset_records_page(
    request: Request, session: TheSession, fleet: TheFleet, paging: ThePaging, tag: Name, kind: Kind = "inspections"
) -> Response:
    return render(
        request,
        "asset_records.html",
        fleet=fleet,
        asset=find_asset(session, fleet, tag),
        kind=kind,
        records=list_records(session, fleet, _KINDS[kind], tag, paging, newest_first=True),
        corrections=corrections.list_corrections(session, fleet, tag, Paging(limit=_LATEST_CORRECTIONS)).items,
    )


@router.post("/fleets/{fleet}/asset/records")
def change_asset(session: TheSession, caller: TheCaller, fleet: TheFleet, tag: Name, form: TheForm) -> Response:
    before = find_asset(session, fleet, tag).attributes
    attributes = {}
    for row in range(len(before) + 1):
        if (name := form.text(f"name:{row}")) and (text := form.text(f"value:{row}")):
            attributes[name] = _attribute(form, f"value:{row}", text, before.get(name))
    change = AssetChange(tag=form.text("new_tag"), attributes=attributes)
    return _to_asset(fleet, corrections.correct_asset(session, caller, fleet, tag, change).tag)


@router.get("/fleets/{fleet}/records/{kind}/{id}")
def record_page(request: Request, session: TheSession, fleet: TheFleet, kind: Kind, id: PathId) -> Response:
    record = show_record(session, fleet, _KINDS[kind], id)
    return render(
        request, "record.html", fleet=fleet, record=record.model_dump(mode="json"), events=get_args(EventKind)
    )


@router.post("/fleets/{fleet}/records/{kind}/{id}")
def change_record(
    session: TheSession, caller: TheCaller, fleet: TheFleet, kind: Kind, id: PathId, form: TheForm
) -> Response:
    tag, reason = show_record(session, fleet, _KINDS[kind], id).asset, form.text("reason")
    exclude = corrections.exclude_history if kind == "events" else corrections.exclude_inspection
    action = form.text("action")
    if action in ("exclude", "remove") and not reason:
        raise Invalid("reason_missing", "Say why, for whoever wonders later.")
    if action == "remove":
        corrections.remove_record(session, caller, fleet, _KINDS[kind], id, Exclusion(**form.texts("reason")).reason)
    elif action == "exclude":
        exclude(session, caller, fleet, id, Exclusion(**form.texts("reason")).reason)
    elif action == "restore":
        exclude(session, caller, fleet, id, None)
    else:
        tag = corrections.correct_record(session, caller, fleet, id, _change(session, fleet, kind, form)).asset
    return _to_asset(fleet, tag)


def _change(session: Session, fleet: Fleet, kind: Kind, form: Form) -> EventChange | InspectionChange:
    """A field that the form has and that was left blank is cleared."""
    fields: dict[str, Any] = {name: form.text(name) for name in (*_TEXTS, "reason") if name in form.data}
    fields |= {name: form.number(name) for name in _NUMBERS if name in form.data}
    if kind == "events":
        return EventChange.model_validate(fields)
    shown = [name for name in measurement_names(fleet) if f"reading:{name}" in form.data]
    below_limit = last_below_limit(session, fleet.id)
    readings = {name: form.reading(name, below_limit) for name in shown}
    return InspectionChange.model_validate(fields | {"readings": readings})


def _attribute(form: Form, field: str, text: str, before: float | str | None) -> float | str:
    """Text stays text even if it looks like a number, as a model's number may."""
    try:
        number = None if isinstance(before, str) else form.number(field)
    except Invalid:
        if before is not None:
            raise
        number = None
    return text if number is None else number


def _to_asset(fleet: Fleet, tag: str) -> Response:
    return redirect(link(f"/fleets/{fleet.id}/asset", tag=tag))
