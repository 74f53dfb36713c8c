from fastapi import Response

from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession, accepted
from api.routing import v1_router
from wearline.core.paging import Page
from wearline.jobs.queue import find_job, find_succeeded, job_view, list_jobs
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


@router.get("/fleets/{fleet}/models")
def list_models(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Page[ModelSummaryOut]:
    return list_jobs(session, caller, paging, ModelSummaryOut, kind="model", fleet_id=fleet.id)


@router.get("/models/{id}")
def get_model(session: TheSession, caller: TheCaller, id: PathId) -> ModelOut:
    return job_view(find_job(session, caller, id, "model"), ModelOut)


@router.get("/models/{id}/freshness")
def get_freshness(session: TheSession, caller: TheCaller, id: PathId) -> FreshnessOut:
    """Whether the model has fallen behind the fleet's records."""
    return freshness_of(session, find_succeeded(session, caller, id, "model"))
