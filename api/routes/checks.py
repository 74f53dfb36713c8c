from fastapi import Response

from api.job_routes import list_by_fleet, serve_job
from api.parameters import TheCaller, TheFleet, TheSession, accepted
from api.routing import v1_router
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut

router = v1_router("Data check")


@router.post("/fleets/{fleet}/checks", status_code=202)
def check_records(session: TheSession, caller: TheCaller, fleet: TheFleet, response: Response) -> CheckOut:
    """Looks for faults in the records, and gives each with its effect on a fit and its cure."""
    return accepted(response, start_check(session, caller, fleet), CheckOut)


list_by_fleet(router, "check", CheckOut)
serve_job(router, "check", CheckOut)
