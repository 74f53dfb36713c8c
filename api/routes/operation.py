from typing import Literal

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import REGISTRY, generate_latest
from pydantic import BaseModel
from sqlalchemy import select

from api.description.refusals import refuses
from api.parameters import TheCaller, TheSession
from api.routing import GuardedRoute
from wearline.runtime.metrics import StoredMetrics

open_router = APIRouter(tags=["Operation"])
router = APIRouter(tags=["Operation"], route_class=GuardedRoute)


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@open_router.get("/healthz")
async def check_health() -> Health:
    """The process is alive. Needs no key."""
    return Health()


@router.get("/readyz")
def check_readiness(session: TheSession) -> Health:
    """The database answers. The broker is not asked, since jobs are accepted without it."""
    session.execute(select(1))
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
@refuses("403 fleet_not_allowed")
def read_metrics(session: TheSession, caller: TheCaller) -> bytes:
    """For Prometheus: this process's requests, and the jobs, deliveries and advice of the whole service."""
    caller.require_every_fleet()
    return generate_latest(REGISTRY) + generate_latest(StoredMetrics(session))
