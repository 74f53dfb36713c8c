"""Queueing, finding, listing, cancelling and ending jobs."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, delete, exists, func, select, update
from sqlalchemy.orm import Session, object_session, undefer

from engine import Caveat, EngineError
from wearline.access.callers import Caller
from wearline.core import limits
from wearline.core.errors import Busy, Conflict, NotFound, Refusal, problem_of
from wearline.core.fields import utc_now
from wearline.core.paging import Page, Paging, page_of
from wearline.core.stored_names import StoredNames
from wearline.db.database import announce_after_commit, root_path_in
from wearline.db.sql import clock
from wearline.jobs.catalogue import JOB_TYPES
from wearline.jobs.files import drop_file
from wearline.jobs.schemas import JobOut, Out, Status
from wearline.jobs.tables import Job, JobFleet
from wearline.jobs.work import Outcome
from wearline.webhooks.outbox import notify

_CAVEAT = StoredNames(Caveat)
UNFINISHED = ("queued", "running")
SUBJOB_SUFFIX = "_share"  # a subjob's stored kind is its parent's with this ending
# A message may be lost; once a row has waited this long, the sweeper looks for lost ones.
ANNOUNCE_AGAIN_SECONDS = 10.0
NEARLY_DONE = 0.99  # the most progress that an unfinished job shows, so that 1 always means success


def enqueue(
    session: Session,
    caller: Caller,
    kind: str,
    fleet_id: int,
    request: dict[str, Any],
    parent_id: int | None = None,
    other_fleets: Sequence[int] = (),
) -> Job:
    waiting = session.scalar(select(func.count()).where(Job.fleet_id == fleet_id, Job.status == "queued")) or 0
    # A job that was accepted must be able to queue its subjobs.
    if waiting >= limits.WAITING_JOBS and not kind.endswith(SUBJOB_SUFFIX):
        raise Busy(
            "too_many_jobs",
            f"The fleet has {waiting} jobs waiting, which is the limit. Let them finish, or cancel some.",
        )
    job = Job(
        kind=kind,
        lane=JOB_TYPES[kind].lane,
        fleet_id=fleet_id,
        parent_id=parent_id,
        request=request,
        result=None,
        created_by=caller.name,
        due=clock() + ANNOUNCE_AGAIN_SECONDS,
    )
    session.add(job)
    session.flush()
    session.add_all(JobFleet(job_id=job.id, fleet_id=other_id) for other_id in other_fleets)
    announce_after_commit(session, job.id, job.lane)
    return job


def record_done(
    session: Session, by: str, kind: str, fleet_id: int, request: dict[str, Any], parent_id: int | None = None
) -> Job:
    """Add the row for work that needs no job of its own. End it with `succeed_job` in the same transaction."""
    lane = JOB_TYPES[kind].lane
    job = Job(kind=kind, lane=lane, fleet_id=fleet_id, parent_id=parent_id, request=request, created_by=by, due=0.0)
    session.add(job)
    session.flush()
    return job


def find_job(session: Session, caller: Caller, job_id: int, kind: str | None = None) -> Job:
    job = session.get(Job, job_id)
    if job is not None and caller.fleets is not None:
        for fleet_id in job.fleet_id, *session.scalars(select(JobFleet.fleet_id).filter_by(job_id=job_id)):
            caller.require_fleet(fleet_id)
    if job is None or kind not in (None, job.kind):
        raise NotFound(f"unknown_{kind or 'job'}", f"There is no {kind or 'job'} {job_id}.")
    return job


def find_succeeded(session: Session, caller: Caller, job_id: int, kind: str) -> Job:
    job = find_job(session, caller, job_id, kind)
    if job.status != "succeeded":
        cure = "Wait until it has succeeded." if job.ended_at is None else "Make a new one."
        raise Conflict(f"{kind}_not_ready", f"The status of {kind} {job_id} is '{job.status}'. {cure}")
    return job


def result_of(session: Session, job_id: int) -> dict[str, Any]:
    return session.execute(select(Job.result).where(Job.id == job_id)).scalar_one() or {}


def job_view(job: Job, out: type[Out]) -> Out:
    """The job as `out`, whose further fields are filled from the result, and from `request` if it has one."""
    fields: dict[str, Any] = {
        "id": job.id,
        "job": job.kind,
        "fleet": job.fleet_id,
        "location": f"{root_path_in(object_session(job))}/v1/{JOB_TYPES[job.kind].collection}/{job.id}",
        "status": job.status,
        "progress": job.progress,
        "error": job.error,
        "warnings": job.warnings,
        "created_by": job.created_by,
        "created_at": job.created_at,
        "ended_at": job.ended_at,
    }
    if out is JobOut:
        return out.model_validate(fields)
    return out.model_validate({"request": job.request} | (job.result or {}) | fields)


def list_jobs(
    session: Session,
    caller: Caller,
    paging: Paging,
    out: type[Out],
    *,
    kind: str | None = None,
    fleet_id: int | None = None,
    parent_id: int | None = None,
    status: Status | None = None,
) -> Page[Out]:
    """The jobs that the caller may see, newest first."""
    wanted = {Job.kind: kind, Job.fleet_id: fleet_id, Job.parent_id: parent_id, Job.status: status}
    query = select(Job).where(*(column == value for column, value in wanted.items() if value is not None))
    if caller.fleets is not None:
        beyond = exists().where(JobFleet.job_id == Job.id, JobFleet.fleet_id.not_in(caller.fleets))
        query = query.where(Job.fleet_id.in_(caller.fleets), ~beyond)
    if out is not JobOut:
        query = query.options(undefer(Job.request), undefer(Job.result))
    return page_of(session, query, [Job.id], paging, lambda row: job_view(row.Job, out), descending=True)


def cancel_job(session: Session, caller: Caller, job_id: int) -> Job:
    """Cancel a job and its subjobs. A running one can no longer commit, and stops when it next reports progress."""
    job = find_job(session, caller, job_id)
    end_job(session, (Job.id == job_id) & Job.status.in_(UNFINISHED), "cancelled")
    subjobs = (Job.parent_id == job_id) & (Job.kind == job.kind + SUBJOB_SUFFIX)
    end_job(session, subjobs & Job.status.in_(UNFINISHED), "cancelled")
    session.refresh(job)
    if job.status != "cancelled":
        raise Conflict("job_ended", f"Job {job_id} has already {job.status}, so there is nothing to cancel.")
    return job


def remove_jobs_about(session: Session, fleet_id: int) -> None:
    """Delete other fleets' jobs that include this fleet. Its own jobs are deleted with it, by cascade."""
    session.execute(delete(Job).where(Job.id.in_(select(JobFleet.job_id).filter_by(fleet_id=fleet_id))))


def end_job(session: Session, which: ColumnElement[bool], status: Status, **columns: Any) -> bool:
    """End the jobs that match `which`, drop their files and notify webhooks. False if none matches any longer."""
    ending = update(Job).where(which).values(status=status, ended_at=utc_now(), **columns)
    jobs = session.scalars(ending.returning(Job), execution_options={"populate_existing": True}).all()
    for job in jobs:
        if not JOB_TYPES[job.kind].keeps_file:
            drop_file(session, job.id)
        notify(session, job.fleet_id, [("job.ended", job_view(job, JobOut))])
    return bool(jobs)


def succeed_job(session: Session, which: ColumnElement[bool], outcome: Outcome) -> bool:
    warnings = [_CAVEAT.dump(caveat) for caveat in outcome.warnings]
    return end_job(session, which, "succeeded", progress=1.0, result=outcome.result, warnings=warnings)


def fail_job(session: Session, which: ColumnElement[bool], error: Refusal | EngineError) -> None:
    end_job(session, which, "failed", error=problem_of(error).model_dump())
