from typing import Annotated, Any

from fastapi import Query, Request, Response

from api.parameters import AssetFilter, FleetKey, PathId, TheCaller, TheFleet, TheLockedFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.core.fields import Note
from wearline.core.paging import Page
from wearline.posting import corrections, posts
from wearline.posting.posts import Batch, BatchOut, PostedEvent, PostedInspection
from wearline.records import entries, histories
from wearline.records.assets import find_asset
from wearline.records.entries import EVENTS, INSPECTIONS
from wearline.records.schemas import (
    CorrectionOut,
    EventChange,
    EventIn,
    EventOut,
    Exclusion,
    HistoryOut,
    InspectionChange,
    InspectionIn,
    InspectionOut,
)

router = v1_router("Records")

Reason = Annotated[Note | None, Query(description="Kept with the correction.")]


def _single_post(answer: type[PostedEvent | PostedInspection]) -> dict[str, Any]:
    """The options of a route that takes one record."""
    known = "It was already stored, or it corrects the record with the same `external_id`."
    responses = {200: {"model": answer, "description": known}}
    return {"response_model": answer, "responses": responses, "openapi_extra": rules("report", grouped=True)}


async def _post(request: Request, fleet: str, new: EventIn | InspectionIn) -> Response:
    """The busiest routes take no dependencies and write their own JSON, which spares two trips to the thread pool."""
    posted = await request.app.state.group_committer.post(request, fleet, new)
    return Response(posted.answer.model_dump_json(), posted.status, media_type="application/json")


@router.post("/fleets/{fleet}/events", status_code=201, **_single_post(PostedEvent))
async def post_event(request: Request, fleet: FleetKey, new: EventIn) -> Response:
    return await _post(request, fleet, new)


@router.post("/fleets/{fleet}/events/batch", openapi_extra=rules("report"))
def post_events(session: TheSession, caller: TheCaller, fleet: TheLockedFleet, batch: Batch) -> BatchOut[PostedEvent]:
    return posts.post_batch(session, caller, fleet, EVENTS, batch)


@router.get("/fleets/{fleet}/events")
def list_events(session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None) -> Page[EventOut]:
    return entries.list_records(session, fleet, EVENTS, asset, paging)


@router.get("/fleets/{fleet}/events/{id}", response_model=EventOut)
def get_event(session: TheSession, fleet: TheFleet, id: PathId) -> Any:
    return entries.show_record(session, fleet, EVENTS, id)


@router.patch("/fleets/{fleet}/events/{id}", response_model=EventOut)
def correct_event(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, change: EventChange) -> Any:
    return corrections.correct_record(session, caller, fleet, id, change)


@router.delete("/fleets/{fleet}/events/{id}", status_code=204)
def remove_event(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, reason: Reason = None) -> None:
    corrections.remove_record(session, caller, fleet, EVENTS, id, reason)


@router.post("/fleets/{fleet}/inspections", status_code=201, **_single_post(PostedInspection))
async def post_inspection(request: Request, fleet: FleetKey, new: InspectionIn) -> Response:
    """Stores the readings, and answers with the advice they lead to."""
    return await _post(request, fleet, new)


@router.post("/fleets/{fleet}/inspections/batch", openapi_extra=rules("report"))
def post_inspections(
    session: TheSession, caller: TheCaller, fleet: TheLockedFleet, batch: Batch
) -> BatchOut[PostedInspection]:
    """For catching up after a time offline. A bad item is refused alone."""
    return posts.post_batch(session, caller, fleet, INSPECTIONS, batch)


@router.get("/fleets/{fleet}/inspections")
def list_inspections(
    session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None
) -> Page[InspectionOut]:
    return entries.list_records(session, fleet, INSPECTIONS, asset, paging)


@router.get("/fleets/{fleet}/inspections/{id}", response_model=InspectionOut)
def get_inspection(session: TheSession, fleet: TheFleet, id: PathId) -> Any:
    return entries.show_record(session, fleet, INSPECTIONS, id)


@router.patch("/fleets/{fleet}/inspections/{id}", response_model=InspectionOut)
def correct_inspection(
    session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, change: InspectionChange
) -> Any:
    return corrections.correct_record(session, caller, fleet, id, change)


@router.delete("/fleets/{fleet}/inspections/{id}", status_code=204)
def remove_inspection(
    session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, reason: Reason = None
) -> None:
    corrections.remove_record(session, caller, fleet, INSPECTIONS, id, reason)


@router.put("/fleets/{fleet}/inspections/{id}/exclusion", response_model=InspectionOut)
def exclude_inspection(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, why: Exclusion) -> Any:
    """Leaves it out of fits and advice, and keeps it."""
    return corrections.exclude_inspection(session, caller, fleet, id, why.reason)


@router.delete("/fleets/{fleet}/inspections/{id}/exclusion", response_model=InspectionOut)
def restore_inspection(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId) -> Any:
    return corrections.exclude_inspection(session, caller, fleet, id, None)


@router.get("/fleets/{fleet}/histories")
def list_histories(
    session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None
) -> Page[HistoryOut]:
    """The lives that the records describe."""
    return histories.list_histories(session, fleet, find_asset(session, fleet, asset) if asset else None, paging)


@router.put("/fleets/{fleet}/histories/{id}/exclusion")
def exclude_history(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, why: Exclusion) -> HistoryOut:
    """Leaves it out of fits. A life in service still gets advice."""
    return corrections.exclude_history(session, caller, fleet, id, why.reason)


@router.delete("/fleets/{fleet}/histories/{id}/exclusion")
def restore_history(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId) -> HistoryOut:
    return corrections.exclude_history(session, caller, fleet, id, None)


@router.get("/fleets/{fleet}/corrections")
def list_corrections(
    session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None
) -> Page[CorrectionOut]:
    """Who changed what, and when; the newest first."""
    return corrections.list_corrections(session, fleet, asset, paging)
