"""Recovers jobs whose worker or message was lost. Any number of sweepers may run at once."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from wearline.database import Database, announce_after_commit, clock
from wearline.errors import Refusal, problem_of
from wearline.jobs.queue import ANNOUNCE_AGAIN_SECONDS, end_job
from wearline.jobs.tables import Job

ATTEMPTS = 3

_OVERDUE = Job.status.in_(["queued", "running"]) & (Job.due < clock())


def sweep(database: Database) -> None:
    with database.read() as session:  # looking first spares SQLite's one write lock
        if session.scalar(select(Job.id).where(_OVERDUE).limit(1)) is None:
            return
    with database.write() as session:
        _give_up(session)
        again = update(Job).where(_OVERDUE).values(status="queued", due=clock() + ANNOUNCE_AGAIN_SECONDS)
        for job_id, lane in session.execute(again.returning(Job.id, Job.lane)).all():
            announce_after_commit(session, job_id, lane)


def _give_up(session: Session) -> None:
    detail = (
        f"The job's process was lost {ATTEMPTS} times. It may have been killed for lack of memory; "
        "see the worker's log, then start the job again."
    )
    problem = problem_of(Refusal("worker_lost", detail)).model_dump()
    end_job(session, _OVERDUE & (Job.status == "running") & (Job.attempt >= ATTEMPTS), "failed", error=problem)
