from fastapi import Response

from api.job_routes import list_by_fleet, serve_job
from api.parameters import TheCaller, TheFleet, TheSession, accepted
from api.routing import v1_router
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


@router.post("/fleets/{fleet}/comparisons", status_code=202)
def compare_models(
    session: TheSession, caller: TheCaller, fleet: TheFleet, new: ComparisonIn, response: Response
) -> ComparisonOut:
    """Fits several intensity models, and ranks them by AIC and by how well they foretell residual life."""
    return accepted(response, start_comparison(session, caller, fleet, new), ComparisonOut)


list_by_fleet(router, "trend", TrendOut)
serve_job(router, "trend", TrendOut)
list_by_fleet(router, "comparison", ComparisonOut)
serve_job(router, "comparison", ComparisonOut)
