"""The worklist, which is the home page; an asset's status; and a fleet's spares."""

from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response

from api.pages.forms import TheForm
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import Search, TheCaller, TheFleet, TheLockedFleet, ThePaging, TheSession
from api.routing import rules
from wearline.advice.schemas import Decision
from wearline.core.errors import Invalid, Refusal
from wearline.core.fields import Name, utc_now
from wearline.core.paging import Paging
from wearline.planning.actions import list_actions, post_action
from wearline.planning.spares import USUAL_SERVICE_LEVEL, spares_for
from wearline.planning.worklist import list_work, work_items
from wearline.posting.corrections import correct_fleet
from wearline.records.assets import find_asset
from wearline.records.fleets import find_fleet, list_fleets
from wearline.records.schemas import FleetChange
from wearline.worklist.schemas import ActionIn, Status


async def _back(back: str = "") -> str:
    """The query of the worklist that the planner came from, to return to."""
    return back if back.startswith("?") else ""


Back = Annotated[str, Depends(_back)]


@router.get("/")
def worklist_page(
    request: Request,
    session: TheSession,
    caller: TheCaller,
    paging: ThePaging,
    fleet: Search = None,
    status: Annotated[Status | Literal[""], Query()] = "",
    decision: Annotated[Decision | Literal[""], Query()] = "",
    search: Search = None,
) -> Response:
    chosen = find_fleet(session, caller, fleet) if fleet else None
    return render(
        request,
        "worklist.html",
        work=list_work(session, caller, paging, chosen, status or None, decision or None, search),
        fleets=list_fleets(session, caller, Paging()).items,
        asked={"fleet": chosen.id if chosen else "", "status": status, "decision": decision, "search": search or ""},
        paging=paging,
        today=utc_now().date(),
    )


@router.get("/fleets/{fleet}/actions")
def actions_page(
    request: Request, session: TheSession, fleet: TheFleet, paging: ThePaging, back: Back, tag: Name | None = None
) -> Response:
    items = work_items(session, [find_asset(session, fleet, tag).id]) if tag else []
    shown: dict[str, Any] = {"tag": tag, "items": items, "actions": list_actions(session, fleet, paging, tag)}
    return render(request, "actions.html", fleet=fleet, back=back, today=utc_now().date(), **shown)


@router.post("/fleets/{fleet}/actions", openapi_extra=rules("report"))
def new_action(session: TheSession, caller: TheCaller, fleet: TheLockedFleet, form: TheForm, back: Back) -> Response:
    asked = form.texts("asset", "status", "note")
    asked |= form.texts(*{"ordered": ["work_order"], "deferred": ["until"]}.get(asked.get("status", ""), []))
    if asked.get("status") == "deferred" and "until" not in asked:
        raise Invalid("no_day", "Choose the day until which it is deferred.")
    post_action(session, caller, fleet, ActionIn(**asked))
    return redirect(f"/{back}")


@router.get("/fleets/{fleet}/spares")
def spares_page(request: Request, session: TheSession, fleet: TheFleet) -> Response:
    shown: dict[str, Any] = {"spares": None, "why_not": None, "level": fleet.service_level or USUAL_SERVICE_LEVEL}
    if fleet.lead_time_days is not None:
        try:
            shown["spares"] = spares_for(session, fleet)
        except Refusal as refusal:
            shown["why_not"] = refusal.detail
    return render(request, "spares.html", fleet=fleet, **shown)


@router.post("/fleets/{fleet}/spares")
def set_lead_time(session: TheSession, fleet: TheFleet, form: TheForm) -> Response:
    days, percent = form.number("lead_time_days", "the lead time"), form.number("service_level")
    if percent is not None and not 50 <= percent <= 99.9:
        raise Invalid("invalid_service_level", "Give a service level from 50 to 99.9 per cent.")
    change = FleetChange(
        lead_time_days=None if days is None else round(days),
        service_level=percent and round(percent / 100, 6),
        currency=form.text("currency"),
    )
    correct_fleet(session, fleet, change)
    return redirect(f"/fleets/{fleet.id}/spares")
