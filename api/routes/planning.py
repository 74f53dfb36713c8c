from api.description.refusals import refuses
from api.job_routes import list_by_fleet, serve_job
from api.parameters import TheCaller, TheFleet, ThePaging, TheSession
from api.routing import v1_router
from wearline.core.paging import Page
from wearline.jobs.queue import job_view, list_jobs
from wearline.planning.shutdowns.plans import start_shutdown
from wearline.planning.shutdowns.schemas import ShutdownIn, ShutdownOut, ShutdownSummaryOut
from wearline.planning.track_records.compiling import start_track_record
from wearline.planning.track_records.schemas import TrackRecordOut

router = v1_router("Shutdowns and track records")


@router.post("/shutdowns", status_code=202)
@refuses(
    "403 fleet_not_allowed",
    "409 no_active_policy",
    "409 policy_changing",
    "422 unknown_fleet",
    "422 currencies_differ",
    "422 date_in_the_past",
    "422 shutdown_too_large",
)
def create_shutdown(session: TheSession, caller: TheCaller, new: ShutdownIn) -> ShutdownOut:
    """Chooses the components whose replacement saves most within the budget. Reading it needs all of its fleets."""
    return job_view(start_shutdown(session, caller, new), ShutdownOut)


@router.get("/shutdowns")
def list_shutdowns(session: TheSession, caller: TheCaller, paging: ThePaging) -> Page[ShutdownSummaryOut]:
    """The plans for shutdowns of the key's fleets, the newest first, without their items."""
    return list_jobs(session, caller, paging, ShutdownSummaryOut, kind="shutdown")


@router.post("/fleets/{fleet}/track-records", status_code=202)
@refuses("409 no_active_policy")
def create_track_record(session: TheSession, caller: TheCaller, fleet: TheFleet) -> TrackRecordOut:
    """What became of the advice since the fleet's first activation, and what the fleet has cost since and before."""
    return job_view(start_track_record(session, caller, fleet), TrackRecordOut)


serve_job(router, "shutdown", ShutdownOut)
serve_job(router, "track_record", TrackRecordOut)
list_by_fleet(router, "track_record", TrackRecordOut)
