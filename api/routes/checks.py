from fastapi import Response

from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession, accepted
from api.routing import v1_router
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut
from wearline.core.paging import Page
from wearline.jobs.queue import find_job, job_view, list_jobs

router = v1_router("Data check")


@router.post("/fleets/{fleet}/checks", status_code=202)
def check_records(session: TheSession, caller: TheCaller, fleet: TheFleet, response: Response) -> CheckOut:
    """Looks for faults in the records, and gives each with its effect on a fit and its cure."""
    return accepted(response, start_check(session, caller, fleet), CheckOut)


@router.get("/fleets/{fleet}/checks")
def list_checks(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Page[CheckOut]:
    return list_jobs(session, caller, paging, CheckOut, kind="check", fleet_id=fleet.id)


@router.get("/checks/{id}")
def get_check(session: TheSession, caller: TheCaller, id: PathId) -> CheckOut:
    return job_view(find_job(session, caller, id, "check"), CheckOut)
