"""The technician's pages. An entry carries the moment it was made, so sending it again stores nothing."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import Query, Request, Response
from sqlalchemy.orm import Session

from api.pages.forms import Form, TheForm
from api.pages.rendering import link, redirect, render
from api.pages.routing import router
from api.parameters import Search, TheCaller, TheFleet, TheLockedFleet, TheSession
from api.routing import rules
from wearline.advice.recommendations import list_current
from wearline.core import limits
from wearline.core.errors import Invalid, NotFound
from wearline.core.fields import Name, utc_now
from wearline.core.paging import Paging
from wearline.imports.mappings import last_below_limit
from wearline.policies.stored import load_policy, parts_of
from wearline.posting.slips import recent_of
from wearline.posting.typed_entries import FarOff, enter, undo_entry
from wearline.records.assets import find_asset, find_typed_asset, list_assets
from wearline.records.histories import timelines_of
from wearline.records.schemas import EventIn, InspectionIn
from wearline.records.tables import Fleet

_READING = "reading:"
_Text = Annotated[str, Query(max_length=limits.NAME_LENGTH)]


@router.get("/fleets/{fleet}/entry")
def entry_page(
    request: Request, session: TheSession, fleet: TheFleet, tag: _Text = "", search: Search = None, undone: bool = False
) -> Response:
    used = {
        name for part in parts_of(session, fleet.policy_id) for name in load_policy(session, part.policy).inputs.sources
    }
    typed = Form(request.state.form).text("asset") if hasattr(request.state, "form") else tag.strip()
    known, recent = None, None
    if typed and "\0" not in typed:
        with suppress(NotFound):
            [timeline] = timelines_of(session, fleet, [find_typed_asset(session, fleet, typed)])
            known, recent = timeline.asset.tag, recent_of(fleet, timeline, utc_now())
    return render(
        request,
        "entry.html",
        fleet=fleet,
        tag=known or tag,
        recent=recent,
        undone=undone,
        to_confirm=getattr(request.state, "to_confirm", None),
        search=search,
        found=list_assets(session, fleet, Paging(limit=12 if search else 200), search).items,
        needed=[measurement for measurement in fleet.measurements if measurement["name"] in used or not used],
        others=[measurement for measurement in fleet.measurements if used and measurement["name"] not in used],
        now=utc_now().isoformat(timespec="seconds"),
    )


@router.post("/fleets/{fleet}/entry", openapi_extra=rules("report"))
def new_entry(
    request: Request, session: TheSession, caller: TheCaller, fleet: TheLockedFleet, form: TheForm
) -> Response:
    records = _records(session, fleet, form)
    try:
        entered = enter(session, caller, fleet, records, form.text("confirmed"))
    except FarOff as question:
        request.state.to_confirm = question.name
        raise
    flag = None if entered.is_latest else "1"
    return redirect(link(f"/fleets/{fleet.id}/answer", tag=records[0].asset, entry=entered.name, out_of_order=flag))


@router.get("/fleets/{fleet}/answer")
def answer_page(
    request: Request, session: TheSession, fleet: TheFleet, tag: Name, entry: _Text = "", out_of_order: bool = False
) -> Response:
    find_asset(session, fleet, tag)
    advice = next(iter(list_current(session, fleet, Paging(), tag).items), None)
    return render(request, "answer.html", fleet=fleet, tag=tag, entry=entry, advice=advice, out_of_order=out_of_order)


@router.post("/fleets/{fleet}/undo-entry", openapi_extra=rules("report"))
def undo(session: TheSession, caller: TheCaller, fleet: TheLockedFleet, form: TheForm) -> Response:
    undo_entry(session, caller, fleet, (form.text("entry") or "")[: limits.NAME_LENGTH])
    return redirect(link(f"/fleets/{fleet.id}/entry", tag=form.text("tag"), undone="1"))


def _records(session: Session, fleet: Fleet, form: Form) -> list[EventIn | InspectionIn]:
    place = _place(session, fleet, form)
    names = [name.removeprefix(_READING) for name in form.data if name.startswith(_READING)]
    below_limit = last_below_limit(session, fleet.id)
    readings = {name: form.reading(name, below_limit) for name in names}
    records: list[EventIn | InspectionIn] = []
    if any(value is not None for value in readings.values()):
        records.append(InspectionIn(**place, readings=readings))
    if work := form.text("work"):
        part = {} if work == "service" else form.texts("component")
        mode = form.texts("mode") if work == "failure" else {}
        records.append(EventIn.model_validate(place | part | mode | {"event": work}))
        if work != "service":  # a replacement is an ending and an install
            records.append(EventIn(**place, **part, event="install"))
    if not records:
        raise Invalid("nothing_entered", "Type at least one reading, or say what was done.")
    return records


def _place(session: Session, fleet: Fleet, form: Form) -> dict[str, Any]:
    place = form.texts("asset", "date") | form.numbers("meter")
    if "asset" not in place or "\0" in place["asset"] or len(place["asset"]) > limits.NAME_LENGTH:
        raise Invalid("asset_missing", "Type the asset's tag.")
    if fleet.clock == "meter" and "meter" not in place:
        raise Invalid("meter_missing", "Type what the meter shows.")
    try:
        return place | {"asset": find_typed_asset(session, fleet, place["asset"]).tag}
    except NotFound as unknown:  # as a fault of the form, which is then shown again
        raise Invalid(unknown.code, unknown.detail) from None
