from api.description.refusals import refuses
from api.parameters import PathId, TheCaller, ThePaging, TheSession
from api.routing import v1_router
from wearline.advice.activation import cancel_and_take_back
from wearline.core.fields import Name
from wearline.core.paging import Page
from wearline.jobs import queue
from wearline.jobs.schemas import JobOut, Status
from wearline.records.fleets import find_fleet

router = v1_router("Jobs")


@router.get("/jobs")
def list_jobs(
    session: TheSession,
    caller: TheCaller,
    paging: ThePaging,
    fleet: Name | None = None,
    job: Name | None = None,
    status: Status | None = None,
) -> Page[JobOut]:
    """Long work of every type in the key's fleets, the newest first, without its results."""
    fleet_id = find_fleet(session, caller, fleet).id if fleet else None
    return queue.list_jobs(session, caller, paging, JobOut, kind=job, fleet_id=fleet_id, status=status)


@router.get("/jobs/{id}")
def get_job(session: TheSession, caller: TheCaller, id: PathId) -> JobOut:
    """The status and progress of a job of any type. Its result is at its `location`."""
    return queue.job_view(queue.find_job(session, caller, id), JobOut)


@router.post("/jobs/{id}/cancel")
@refuses("409 job_ended")
def cancel_job(session: TheSession, caller: TheCaller, id: PathId) -> JobOut:
    """Stops a job that is queued or running. Nothing of a cancelled job is stored, and a fleet whose activation is
    cancelled has its former policy again."""
    return queue.job_view(cancel_and_take_back(session, caller, id), JobOut)
