"""Work that is spread over the workers. Its shares are jobs of their own; it waits for them without a worker."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session, aliased, undefer

from wearline.access.callers import Caller
from wearline.core.errors import Refusal
from wearline.db.database import Database
from wearline.jobs.queue import UNFINISHED, enqueue
from wearline.jobs.tables import Job

_NEVER = 1e18
# No worker has claimed it, and yet it is under way.
_WAITING = (Job.status == "running") & (Job.attempt == 0)


def enqueue_in_shares(
    session: Session,
    caller: Caller,
    kind: str,
    fleet_id: int,
    request: dict[str, Any],
    parent_id: int,
    shares: Sequence[dict[str, Any]],
) -> Job:
    """Each share is a job of the kind `{kind}_share`. The job itself runs once they have all ended."""
    job = enqueue(session, caller, kind, fleet_id, request, parent_id)
    job.status, job.due = "running", _NEVER
    for share in shares:
        enqueue(session, caller, f"{kind}_share", fleet_id, share, job.id)
    return job


def follow_shares(database: Database) -> None:
    """Carry the shares' progress to their job, and make it due when none is left. The sweeper then queues it."""
    part = aliased(Job)
    unfinished = func.count().filter(part.status.in_(UNFINISHED))
    standing = select(Job.id, Job.progress, func.avg(part.progress), unfinished).join(part, part.parent_id == Job.id)
    with database.read() as session:
        waiting = session.execute(standing.where(_WAITING).group_by(Job.id)).all()
    for job_id, before, progress, left in waiting:
        if not left or 0.99 * progress > before:
            with database.write() as session:
                values = {"progress": 0.99 * progress, "due": _NEVER if left else 0}
                session.execute(update(Job).where(Job.id == job_id, _WAITING).values(values))


def results_of_shares(session: Session, job_id: int) -> list[dict[str, Any]]:
    shares = session.scalars(
        select(Job).where(Job.parent_id == job_id).order_by(Job.id).options(undefer(Job.result))
    ).all()
    for share in shares:
        if share.status != "succeeded":
            error = share.error or {"code": "share_cancelled", "detail": "It was cancelled."}
            raise Refusal(error["code"], f"Job {share.id}, a share of this one, did not succeed. {error['detail']}")
    return [share.result or {} for share in shares]
