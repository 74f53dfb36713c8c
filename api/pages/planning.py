"""The pages for shutdowns, and for a fleet's track record."""

from typing import Annotated

from fastapi import Query, Request, Response

from api.pages.forms import TheForm
from api.pages.lookups import newest, with_fleet
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from wearline.core.errors import Invalid
from wearline.core.paging import Paging
from wearline.jobs.queue import list_jobs
from wearline.planning.shutdowns.plans import advised_fleets, start_shutdown
from wearline.planning.shutdowns.schemas import ShutdownIn, ShutdownOut, ShutdownSummaryOut
from wearline.planning.track_records.compiling import start_track_record
from wearline.planning.track_records.schemas import TrackRecordOut

_LISTED = 10
_ROWS = 100  # of the assets that a plan leaves in, unless all are asked for


@router.get("/shutdowns")
def shutdowns_page(request: Request, session: TheSession, caller: TheCaller) -> Response:
    plans = list_jobs(session, caller, Paging(limit=_LISTED), ShutdownSummaryOut, kind="shutdown").items
    return render(request, "shutdowns.html", fleets=advised_fleets(session, caller), plans=plans)


@router.post("/shutdowns")
def new_shutdown(session: TheSession, caller: TheCaller, form: TheForm) -> Response:
    chosen = [fleet for fleet in advised_fleets(session, caller) if str(fleet.id) in form.data.getlist("fleet")]
    if not chosen:
        raise Invalid("no_fleets", "Tick the fleets that stop.")
    currency = next((fleet.currency for fleet in chosen if fleet.currency), None)
    asked = form.texts("date", "next_date") | form.costs(currency, "budget", "shared_cost")
    asked |= {"fleets": [fleet.id for fleet in chosen], "count_downtime": bool(form.text("count_downtime"))}
    return redirect(f"/shutdowns/{start_shutdown(session, caller, ShutdownIn(**asked)).id}")


@router.get("/shutdowns/{id}")
def shutdown_page(
    request: Request, session: TheSession, caller: TheCaller, id: PathId, whole: Annotated[bool, Query()] = False
) -> Response:
    plan, _ = with_fleet(session, caller, id, "shutdown", ShutdownOut)
    return render(request, "shutdown.html", plan=plan, rows=None if whole else _ROWS)


@router.get("/fleets/{fleet}/track-record")
def track_record_page(request: Request, session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    records = newest(session, caller, "track_record", TrackRecordOut, fleet)
    return render(request, "track_record.html", fleet=fleet, records=records)


@router.post("/fleets/{fleet}/track-record")
def new_track_record(session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    start_track_record(session, caller, fleet)
    return redirect(f"/fleets/{fleet.id}/track-record")
