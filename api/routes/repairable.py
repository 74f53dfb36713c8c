from fastapi import Response

from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession, accepted
from api.routing import v1_router
from wearline.core.paging import Page
from wearline.jobs.queue import find_job, job_view, list_jobs
from wearline.kinds.intensity.comparisons import start_comparison
from wearline.kinds.intensity.requests import ComparisonIn
from wearline.kinds.intensity.schemas import ComparisonOut
from wearline.trends.analysing import start_trend
from wearline.trends.schemas import TrendIn, TrendOut

router = v1_router("Repairable systems")


@router.post("/fleets/{fleet}/trends", status_code=202)
def analyse_trend(
    session: TheSession, caller: TheCaller, fleet: TheFleet, response: Response, new: TrendIn | None = None
) -> TrendOut:
    """Tests whether lives change as an asset ages, which decides the kind of model to fit."""
    return accepted(response, start_trend(session, caller, fleet, new or TrendIn()), TrendOut)


@router.get("/fleets/{fleet}/trends")
def list_trends(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Page[TrendOut]:
    return list_jobs(session, caller, paging, TrendOut, kind="trend", fleet_id=fleet.id)


@router.get("/trends/{id}")
def get_trend(session: TheSession, caller: TheCaller, id: PathId) -> TrendOut:
    return job_view(find_job(session, caller, id, "trend"), TrendOut)


@router.post("/fleets/{fleet}/comparisons", status_code=202)
def compare_models(
    session: TheSession, caller: TheCaller, fleet: TheFleet, new: ComparisonIn, response: Response
) -> ComparisonOut:
    """Fits several intensity models, and ranks them by AIC and by how well they foretell residual life."""
    return accepted(response, start_comparison(session, caller, fleet, new), ComparisonOut)


@router.get("/fleets/{fleet}/comparisons")
def list_comparisons(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Page[ComparisonOut]:
    return list_jobs(session, caller, paging, ComparisonOut, kind="comparison", fleet_id=fleet.id)


@router.get("/comparisons/{id}")
def get_comparison(session: TheSession, caller: TheCaller, id: PathId) -> ComparisonOut:
    return job_view(find_job(session, caller, id, "comparison"), ComparisonOut)
