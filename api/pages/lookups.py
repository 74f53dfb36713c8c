"""Jobs as the pages need them."""

from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.core.paging import Paging
from wearline.jobs.queue import find_job, job_view, list_jobs
from wearline.jobs.schemas import Out
from wearline.records.tables import Fleet


def with_fleet(session: Session, caller: Caller, job_id: int, kind: str, out: type[Out]) -> tuple[Out, Fleet]:
    job = find_job(session, caller, job_id, kind)
    return job_view(job, out), session.get_one(Fleet, job.fleet_id)


def newest(
    session: Session,
    caller: Caller,
    kind: str,
    out: type[Out],
    fleet: Fleet,
    parent_id: int | None = None,
    limit: int = 1,
) -> list[Out]:
    return list_jobs(session, caller, Paging(limit=limit), out, kind=kind, fleet_id=fleet.id, parent_id=parent_id).items
