"""The routes that read long work back, which are the same for every type of job."""

from typing import Any

from fastapi import APIRouter

from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession
from wearline.core.paging import Page
from wearline.jobs.catalogue import JOB_TYPES
from wearline.jobs.queue import find_job, job_view, list_jobs


def serve_job(router: APIRouter, kind: str, out: Any) -> None:
    said = (
        f"One {_words(kind)}, with its result. Poll it until it has ended: the result is null until it has succeeded."
    )

    @router.get(f"/{JOB_TYPES[kind].collection}/{{id}}", name=f"get_{kind}", description=said, response_model=out)
    def get(session: TheSession, caller: TheCaller, id: PathId) -> Any:
        return job_view(find_job(session, caller, id, kind), out)


def list_by_fleet(router: APIRouter, kind: str, out: Any) -> None:
    collection = JOB_TYPES[kind].collection
    said = f"The fleet's {_words(collection)}, the newest first, whether they have ended or not."

    @router.get(
        f"/fleets/{{fleet}}/{collection}",
        name=f"list_{collection.replace('-', '_')}",
        description=said,
        response_model=Page[out],
    )
    def get(session: TheSession, caller: TheCaller, fleet: TheFleet, paging: ThePaging) -> Any:
        return list_jobs(session, caller, paging, out, kind=kind, fleet_id=fleet.id)


def list_by_parent(router: APIRouter, parent: str, kind: str, out: Any, name: str) -> None:
    path = f"/{JOB_TYPES[parent].collection}/{{id}}/{JOB_TYPES[kind].collection}"
    said = (
        f"The {_words(JOB_TYPES[kind].collection)} of one {parent}, the newest first, whether they have ended or not."
    )

    @router.get(path, name=name, description=said, response_model=Page[out])
    def get(session: TheSession, caller: TheCaller, id: PathId, paging: ThePaging) -> Any:
        find_job(session, caller, id, parent)
        return list_jobs(session, caller, paging, out, kind=kind, parent_id=id)


def _words(name: str) -> str:
    return name.replace("_", " ").replace("-", " ")
