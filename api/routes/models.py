from fastapi import Response

from api.job_routes import list_by_fleet, serve_job
from api.parameters import PathId, TheCaller, TheFleet, TheSession, accepted
from api.routing import v1_router
from wearline.jobs.queue import find_succeeded
from wearline.models.fitting import start_model
from wearline.models.freshness import freshness_of
from wearline.models.schemas import AnyModelIn, FreshnessOut, ModelOut, ModelSummaryOut

router = v1_router("Models")


@router.post("/fleets/{fleet}/models", status_code=202)
def create_model(
    session: TheSession, caller: TheCaller, fleet: TheFleet, new: AnyModelIn, response: Response
) -> ModelOut:
    """Fits a model to the fleet's records, or stores one made elsewhere."""
    return accepted(response, start_model(session, caller, fleet, new), ModelOut)


@router.get("/models/{id}/freshness")
def get_freshness(session: TheSession, caller: TheCaller, id: PathId) -> FreshnessOut:
    """Whether the model has fallen behind the fleet's records."""
    return freshness_of(session, find_succeeded(session, caller, id, "model"))


list_by_fleet(router, "model", ModelSummaryOut)
serve_job(router, "model", ModelOut)
