"""The technician's pages. An entry carries the moment it was made, so sending it again stores nothing."""

from typing import Any

from fastapi import Request, Response

from api.pages.forms import Form, TheForm
from api.pages.rendering import link, redirect, render
from api.pages.routing import page_router
from api.parameters import Search, TheCaller, TheFleet, TheLockedFleet, TheSession
from api.routing import rules
from wearline.advice.recommendations import list_current
from wearline.core.errors import Invalid
from wearline.core.fields import Name, utc_now
from wearline.core.paging import Paging
from wearline.policies.stored import load_adviser, parts_of
from wearline.posting.posts import post_record
from wearline.records.assets import find_asset, list_assets
from wearline.records.schemas import EventIn, InspectionIn
from wearline.records.tables import Fleet

router = page_router()

_READING = "reading:"


@router.get("/fleets/{fleet}/entry")
def entry_page(
    request: Request, session: TheSession, fleet: TheFleet, tag: str = "", search: Search = None
) -> Response:
    used = {name for part in parts_of(session, fleet.policy_id) for name in load_adviser(session, part.policy).sources}
    return render(
        request,
        "entry.html",
        fleet=fleet,
        tag=tag,
        search=search,
        found=list_assets(session, fleet, Paging(limit=12 if search else 200), search).items,
        needed=[each for each in fleet.measurements if each["name"] in used or not used],
        others=[each for each in fleet.measurements if used and each["name"] not in used],
        now=utc_now().isoformat(timespec="seconds"),
    )


@router.post("/fleets/{fleet}/entry", openapi_extra=rules("report"))
def new_entry(session: TheSession, caller: TheCaller, fleet: TheLockedFleet, form: TheForm) -> Response:
    place = _place(fleet, form)
    typed = {name: form.number(name, name.removeprefix(_READING)) for name in form.data if name.startswith(_READING)}
    readings = {name.removeprefix(_READING): value for name, value in typed.items() if value is not None}
    work, out_of_order = form.text("work"), False
    if not (readings or work):
        raise Invalid("nothing_entered", "Type at least one reading, or say what was done.")
    if readings:
        out_of_order = bool(
            post_record(session, caller, fleet, InspectionIn(**place, readings=readings)).answer.warnings
        )
    if work:
        part = {} if work == "service" else form.texts("component")
        mode = form.texts("mode") if work == "failure" else {}
        post_record(session, caller, fleet, EventIn.model_validate(place | part | mode | {"event": work}))
        if work != "service":  # a replacement is an ending and an install
            post_record(session, caller, fleet, EventIn(**place, **part, event="install"))
    flag = "1" if out_of_order and not work else None
    return redirect(link(f"/fleets/{fleet.id}/answer", tag=place["asset"], out_of_order=flag))


@router.get("/fleets/{fleet}/answer")
def answer_page(
    request: Request, session: TheSession, fleet: TheFleet, tag: Name, out_of_order: bool = False
) -> Response:
    find_asset(session, fleet, tag)
    advice = next(iter(list_current(session, fleet, Paging(), tag).items), None)
    return render(request, "answer.html", fleet=fleet, tag=tag, advice=advice, out_of_order=out_of_order)


def _place(fleet: Fleet, form: Form) -> dict[str, Any]:
    place = form.texts("asset", "date") | form.numbers("meter")
    if "asset" not in place or not place["asset"].isprintable():
        raise Invalid("asset_missing", "Type the asset's tag.")
    if fleet.clock == "meter" and "meter" not in place:
        raise Invalid("meter_missing", "Type what the meter shows.")
    return place
