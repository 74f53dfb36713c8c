from typing import Annotated, Any

from fastapi import Query, Request, Response

from api.description.refusals import refuses
from api.job_routes import list_by_fleet, serve_job
from api.parameters import AssetFilter, FleetKey, PathId, TheCaller, TheFleet, TheLockedFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut
from wearline.core.fields import Note
from wearline.core.paging import Page
from wearline.jobs.queue import job_view
from wearline.posting import corrections, posts
from wearline.posting.posts import Batch, BatchOut, PostedEvent, PostedInspection
from wearline.records import entries, histories, schemas
from wearline.records.assets import find_asset
from wearline.records.entries import EVENTS, INSPECTIONS, RecordType

router = v1_router("Records")

Reason = Annotated[Note | None, Query(description="Kept with the correction.")]


def _serve(kind: RecordType, change: Any, answer: Any, own_fault: str) -> None:
    """The routes of events, or those of inspections, which differ only in their schemas."""
    name, path = kind.name, f"/fleets/{{fleet}}/{kind.name}s"
    given: Any = kind.given
    out: Any = kind.out
    known = "It was already stored, or it corrects the record with the same `external_id`."
    faults = ["409 duplicate_record", "422 unknown_asset", "422 date_missing", f"422 {own_fault}"]

    # The busiest route takes no dependencies and writes its own JSON, which spares two trips to the thread pool.
    @router.post(
        path,
        name=f"post_{name}",
        status_code=201,
        response_model=answer,
        responses={200: {"model": answer, "description": known}},
        openapi_extra=rules("report", grouped=True),
    )
    @refuses(*faults)
    async def post(request: Request, fleet: FleetKey, new: given) -> Response:
        """Stores one record, and answers with the advice that it leads to."""
        posted = await request.app.state.group_committer.post(request, fleet, new)
        return Response(posted.answer.model_dump_json(), posted.status, media_type="application/json")

    @router.post(f"{path}/batch", name=f"post_{name}s", response_model=BatchOut[answer], openapi_extra=rules("report"))
    def post_batch(session: TheSession, caller: TheCaller, fleet: TheLockedFleet, batch: Batch) -> Any:
        """Stores many records at once, as after a time offline. Each has its own status: a bad one is refused alone."""
        return posts.post_batch(session, caller, fleet, kind, batch)

    @router.get(path, name=f"list_{name}s", response_model=Page[out])
    def list_all(session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None) -> Any:
        """The records of the fleet or of one asset, as they were reported or last corrected."""
        return entries.list_records(session, fleet, kind, asset, paging)

    @router.get(f"{path}/{{id}}", name=f"get_{name}", response_model=out)
    def get(session: TheSession, fleet: TheFleet, id: PathId) -> Any:
        """One record, as it was reported or last corrected."""
        return entries.show_record(session, fleet, kind, id)

    @router.patch(f"{path}/{{id}}", name=f"correct_{name}", response_model=out)
    @refuses(*faults, "409 record_moved")
    def correct(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, change: change) -> Any:
        """Changes the fields that are given. What it said before is kept as a correction, and the advice follows."""
        return corrections.correct_record(session, caller, fleet, id, change)

    @router.delete(f"{path}/{{id}}", name=f"remove_{name}", status_code=204)
    @refuses("409 record_moved")
    def remove(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, reason: Reason = None) -> None:
        """Removes a record that should never have been made. A correction keeps it, and the advice follows."""
        corrections.remove_record(session, caller, fleet, kind, id, reason)


_serve(EVENTS, schemas.EventChange, PostedEvent, "no_meter")
_serve(INSPECTIONS, schemas.InspectionChange, PostedInspection, "unknown_measurement")


@router.put("/fleets/{fleet}/inspections/{id}/exclusion", response_model=schemas.InspectionOut)
@refuses("409 record_moved")
def exclude_inspection(
    session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, why: schemas.Exclusion
) -> Any:
    """Leaves an inspection out of fits and advice, and keeps it with the reason."""
    return corrections.exclude_inspection(session, caller, fleet, id, why.reason)


@router.delete("/fleets/{fleet}/inspections/{id}/exclusion", response_model=schemas.InspectionOut)
@refuses("409 record_moved")
def restore_inspection(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId) -> Any:
    """Lets an excluded inspection count in fits and advice again."""
    return corrections.exclude_inspection(session, caller, fleet, id, None)


@router.get("/fleets/{fleet}/histories")
def list_histories(
    session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None
) -> Page[schemas.HistoryOut]:
    """The lives that the records describe, each from its install to its ending."""
    return histories.list_histories(session, fleet, find_asset(session, fleet, asset) if asset else None, paging)


@router.put("/fleets/{fleet}/histories/{id}/exclusion")
@refuses("409 record_moved")
def exclude_history(
    session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId, why: schemas.Exclusion
) -> schemas.HistoryOut:
    """Leaves a life out of fits, and keeps it with the reason. A life in service still gets advice."""
    return corrections.exclude_history(session, caller, fleet, id, why.reason)


@router.delete("/fleets/{fleet}/histories/{id}/exclusion")
@refuses("409 record_moved")
def restore_history(session: TheSession, caller: TheCaller, fleet: TheFleet, id: PathId) -> schemas.HistoryOut:
    """Lets an excluded life count in fits again. Models already fitted stay as they are."""
    return corrections.exclude_history(session, caller, fleet, id, None)


@router.get("/fleets/{fleet}/corrections")
def list_corrections(
    session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None
) -> Page[schemas.CorrectionOut]:
    """Who changed what, and when; the newest first."""
    return corrections.list_corrections(session, fleet, asset, paging)


checks_router = v1_router("Data check")


@checks_router.post("/fleets/{fleet}/checks", status_code=202)
def check_records(session: TheSession, caller: TheCaller, fleet: TheFleet) -> CheckOut:
    """Looks for faults in the records, and gives each with its effect on a fit and its cure."""
    return job_view(start_check(session, caller, fleet), CheckOut)


list_by_fleet(checks_router, "check", CheckOut)
serve_job(checks_router, "check", CheckOut)
