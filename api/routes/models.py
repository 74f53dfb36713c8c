from typing import Annotated, Any

from fastapi import Query, Request, Response

from api.description.refusals import refuses
from api.job_routes import list_by_fleet, serve_job
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from api.routing import rules, v1_router
from wearline.core import limits
from wearline.jobs.catalogue import JOB_TYPES
from wearline.jobs.queue import find_succeeded, job_view
from wearline.kinds.interface import FleetJob
from wearline.kinds.registry import FLEET_JOBS
from wearline.kinds.transitions import TransitionsOut
from wearline.models.files import adopt_model_file, model_file, read_model_file
from wearline.models.fitting import start_fleet_job, start_model
from wearline.models.freshness import freshness_of
from wearline.models.schemas import AnyModelIn, FreshnessOut, ModelOut, ModelSummaryOut
from wearline.policies.transitions import transitions_of
from wearline.trends.analysing import start_trend
from wearline.trends.schemas import TrendIn, TrendOut

router = v1_router("Models")

_FILE = {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


@router.post("/fleets/{fleet}/models", status_code=202)
def create_model(session: TheSession, caller: TheCaller, fleet: TheFleet, new: AnyModelIn) -> ModelOut:
    """Fits a model to the fleet's records, or stores one made elsewhere."""
    return job_view(start_model(session, caller, fleet, new), ModelOut)


@router.post("/fleets/{fleet}/model-files", status_code=201, openapi_extra=rules(upload=True) | {"requestBody": _FILE})
@refuses(
    "409 other_age_unit",
    "409 other_unit",
    "409 model_too_new",
    "413 file_too_large",
    "422 not_a_model_file",
    "422 damaged_model_file",
    "422 unknown_kind",
    "422 too_many_measurements",
)
def store_model_file(
    request: Request, session: TheSession, caller: TheCaller, fleet: TheFleet, response: Response
) -> ModelOut:
    """Stores a model of any kind that the library or another server saved. It is at once ready for a policy."""
    model = job_view(adopt_model_file(session, caller, fleet, read_model_file(request.state.body)), ModelOut)
    response.headers["Location"] = model.location
    return model


@router.get("/models/{id}/file", response_class=Response, responses={200: _FILE})
@refuses("409 model_not_ready")
def get_model_file(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    """The model as a file, for `wearline.load_model` or for another fleet or server."""
    headers = {"Content-Disposition": f'attachment; filename="model-{id}.json"'}
    return Response(model_file(session, caller, id), headers=headers, media_type="application/octet-stream")


@router.get("/models/{id}/freshness")
@refuses("409 model_not_ready")
def get_freshness(session: TheSession, caller: TheCaller, id: PathId) -> FreshnessOut:
    """Whether the model has fallen behind the fleet's records."""
    return freshness_of(session, find_succeeded(session, caller, id, "model"))


@router.get("/models/{id}/transitions")
@refuses("409 model_not_ready", "409 no_bands")
def get_transitions(
    session: TheSession,
    caller: TheCaller,
    id: PathId,
    interval: Annotated[
        float | None,
        Query(
            ge=1 / limits.LARGEST_AGE,
            le=limits.LARGEST_AGE,
            description="Left out, the inspection interval of the model's newest policy, or else the usual one.",
        ),
    ] = None,
) -> TransitionsOut:
    """The chances that readings move between bands over one inspection interval, as tables."""
    return transitions_of(session, find_succeeded(session, caller, id, "model").id, interval)


list_by_fleet(router, "model", ModelSummaryOut)
serve_job(router, "model", ModelOut)


repairable_router = v1_router("Repairable systems")


@repairable_router.post("/fleets/{fleet}/trends", status_code=202)
def analyse_trend(session: TheSession, caller: TheCaller, fleet: TheFleet, new: TrendIn | None = None) -> TrendOut:
    """Tests whether lives change as an asset ages, which decides the kind of model to fit."""
    return job_view(start_trend(session, caller, fleet, new or TrendIn()), TrendOut)


def _serve_fleet_job(job: FleetJob) -> None:
    def start(session: TheSession, caller: TheCaller, fleet: TheFleet, new: Any) -> Any:
        return job_view(start_fleet_job(session, caller, fleet, job, new), job.answer)

    start.__annotations__["new"] = job.request
    path = f"/fleets/{{fleet}}/{JOB_TYPES[job.name].collection}"
    router = repairable_router
    router.post(path, status_code=202, name=job.operation, description=job.description, response_model=job.answer)(
        start
    )
    list_by_fleet(router, job.name, job.answer)
    serve_job(router, job.name, job.answer)


list_by_fleet(repairable_router, "trend", TrendOut)
serve_job(repairable_router, "trend", TrendOut)
for _job in FLEET_JOBS.values():
    _serve_fleet_job(_job)
