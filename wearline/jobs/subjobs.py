"""A job split into subjobs that run on any workers. The parent waits for them without occupying a worker."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session, aliased, undefer

from wearline.access.callers import Caller
from wearline.core.errors import Refusal
from wearline.db.database import Database
from wearline.jobs.queue import NEARLY_DONE, SUBJOB_SUFFIX, UNFINISHED, enqueue, succeed_job
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Split, Work

_NEVER = 1e18  # as a `due` time
# A parent that waits for its subjobs is marked as running, though no worker has claimed it.
_WAITING = (Job.status == "running") & (Job.attempt == 0)


def enqueue_with_subjobs(
    session: Session,
    caller: Caller,
    kind: str,
    fleet_id: int,
    request: dict[str, Any],
    parent_id: int | None,
    subjobs: Sequence[dict[str, Any]],
) -> Job:
    """Queue a subjob for each request in `subjobs`, and a parent job that runs once they have all ended."""
    job = enqueue(session, caller, kind, fleet_id, request, parent_id)
    job.status, job.due = "running", _NEVER
    for subjob in subjobs:
        enqueue(session, caller, kind + SUBJOB_SUFFIX, fleet_id, subjob, job.id)
    return job


def keep_outcome(work: Work, held: ColumnElement[bool], outcome: Outcome | Split) -> bool:
    """End a running job with its outcome, or make it wait for new subjobs. False if it is no longer `held`."""
    if isinstance(outcome, Outcome):
        return succeed_job(work.session, held, outcome)
    kind = work.session.scalar(update(Job).where(held).values(attempt=0, due=_NEVER).returning(Job.kind))
    if kind is None:
        return False
    caller = Caller(work.created_by, "engineer")
    for subjob in outcome.subjobs:
        enqueue(work.session, caller, kind + SUBJOB_SUFFIX, work.fleet_id, subjob, work.job_id)
    return True


def has_subjobs(session: Session, job_id: int) -> bool:
    return session.scalar(select(Job.id).where(Job.parent_id == job_id).limit(1)) is not None


def track_subjobs(database: Database) -> None:
    """Give each waiting parent its subjobs' mean progress. Once all have ended, make it due for the sweeper."""
    child = aliased(Job)
    unfinished = func.count().filter(child.status.in_(UNFINISHED))
    summary = select(Job.id, Job.progress, func.avg(child.progress), unfinished).join(child, child.parent_id == Job.id)
    with database.read() as session:
        waiting = session.execute(summary.where(_WAITING).group_by(Job.id)).all()
    for job_id, before, progress, left in waiting:
        if not left or NEARLY_DONE * progress > before:
            with database.write() as session:
                values = {"progress": NEARLY_DONE * progress, "due": _NEVER if left else 0}
                session.execute(update(Job).where(Job.id == job_id, _WAITING).values(values))


def results_of_subjobs(session: Session, job_id: int, last: int = 0) -> list[dict[str, Any]]:
    """Of them all, or of only the `last` so many. It refuses if one of those did not succeed."""
    subjobs = session.scalars(
        select(Job).where(Job.parent_id == job_id).order_by(Job.id).options(undefer(Job.result))
    ).all()[-last:]
    for subjob in subjobs:
        if subjob.status != "succeeded":
            error = subjob.error or {"code": "share_cancelled", "detail": "It was cancelled."}
            raise Refusal(error["code"], f"Job {subjob.id}, a share of this one, did not succeed. {error['detail']}")
    return [subjob.result or {} for subjob in subjobs]
