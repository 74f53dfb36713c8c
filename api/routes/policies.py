from fastapi import Response

from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession, accepted
from api.routing import v1_router
from wearline.core.paging import Page
from wearline.jobs.queue import find_job, job_view, list_jobs
from wearline.kinds.policy_request import PolicyIn
from wearline.planning.forecasts import start_forecast
from wearline.policies.joining import start_join
from wearline.policies.optimising import start_policy
from wearline.policies.requests import ForecastIn, JoinIn
from wearline.policies.schemas import ForecastOut, PolicyOut, PolicySummaryOut

router = v1_router("Policies")


@router.post("/models/{id}/policies", status_code=202)
def create_policy(session: TheSession, caller: TheCaller, id: PathId, new: PolicyIn, response: Response) -> PolicyOut:
    """Finds the rule with the lowest long-run cost, with the alternatives beside it."""
    return accepted(response, start_policy(session, caller, id, new), PolicyOut)


@router.get("/models/{id}/policies")
def list_policies_of_model(
    session: TheSession, caller: TheCaller, id: PathId, paging: ThePaging
) -> Page[PolicySummaryOut]:
    find_job(session, caller, id, "model")
    return list_jobs(session, caller, paging, PolicySummaryOut, kind="policy", parent_id=id)


@router.post("/fleets/{fleet}/policies", status_code=202)
def join_policies(
    session: TheSession, caller: TheCaller, fleet: TheFleet, new: JoinIn, response: Response
) -> PolicyOut:
    """Joins the policies of several failure modes or components. The advice then names the one at risk."""
    return accepted(response, start_join(session, caller, fleet, new), PolicyOut)


@router.get("/fleets/{fleet}/policies")
def list_policies(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Page[PolicySummaryOut]:
    return list_jobs(session, caller, paging, PolicySummaryOut, kind="policy", fleet_id=fleet.id)


@router.get("/policies/{id}")
def get_policy(session: TheSession, caller: TheCaller, id: PathId) -> PolicyOut:
    return job_view(find_job(session, caller, id, "policy"), PolicyOut)


@router.post("/fleets/{fleet}/forecasts", status_code=202)
def create_forecast(
    session: TheSession, caller: TheCaller, fleet: TheFleet, new: ForecastIn, response: Response
) -> ForecastOut:
    """Failures, planned replacements, spares and cost in each coming period, under the active policy."""
    return accepted(response, start_forecast(session, caller, fleet, new), ForecastOut)


@router.get("/fleets/{fleet}/forecasts")
def list_forecasts(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Page[ForecastOut]:
    return list_jobs(session, caller, paging, ForecastOut, kind="forecast", fleet_id=fleet.id)


@router.get("/forecasts/{id}")
def get_forecast(session: TheSession, caller: TheCaller, id: PathId) -> ForecastOut:
    return job_view(find_job(session, caller, id, "forecast"), ForecastOut)
