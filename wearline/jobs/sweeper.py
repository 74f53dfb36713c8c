"""Recovers jobs whose worker or message was lost. Any number of sweepers may run at once."""

import time
from collections.abc import Sequence

from sqlalchemy import select, text, update
from sqlalchemy.orm import Session

from wearline.core.errors import Refusal
from wearline.db.database import Database, announce_after_commit
from wearline.db.sql import clock
from wearline.jobs.lease import session_name
from wearline.jobs.queue import ANNOUNCE_AGAIN_SECONDS, UNFINISHED, fail_job
from wearline.jobs.subjobs import track_subjobs
from wearline.jobs.tables import Job

ATTEMPTS = 3

_OVERDUE = Job.status.in_(UNFINISHED) & (Job.due < clock())


def sweep(database: Database) -> None:
    track_subjobs(database)
    with database.read() as session:  # read first, so that an idle sweep does not take SQLite's write lock
        overdue = session.scalars(select(Job.id).where(_OVERDUE)).all()
        if overdue and not database.is_sqlite:
            _end_sessions(session, overdue, database.settings.lease_seconds)
    if not overdue:
        return
    asked = time.monotonic()
    with database.write() as session:
        session.connection()
        if database.is_sqlite and time.monotonic() - asked > database.settings.lease_seconds / 2:
            return  # lease renewals have waited for the write lock just as long, so let them go first
        _give_up(session)
        again = update(Job).where(_OVERDUE).values(status="queued", due=clock() + ANNOUNCE_AGAIN_SECONDS)
        for job_id, lane in session.execute(again.where(Job.status == "running").returning(Job.id, Job.lane)).all():
            announce_after_commit(session, job_id, lane)
        slow_lanes = set(session.scalars(again.where(Job.status == "queued").returning(Job.lane)))
    for lane in slow_lanes:
        _replace_lost_messages(database, lane)


def _replace_lost_messages(database: Database, lane: str) -> None:
    """Announce a lane's oldest jobs again, but only as many as the broker has fewer messages than there are jobs. So a
    long queue does not grow, and a job whose message was lost gets one at the latest when it is the oldest."""
    if database.broker is None or (messages := database.broker.backlog(lane)) is None:
        return
    with database.read() as session:
        waiting = session.scalars(select(Job.id).where(Job.status == "queued", Job.lane == lane).order_by(Job.id)).all()
    for job_id in waiting[: max(0, len(waiting) - messages)]:
        database.broker.announce(job_id, lane)


def _end_sessions(session: Session, job_ids: Sequence[int], lease_seconds: float) -> None:
    """End overdue jobs' PostgreSQL sessions. A frozen worker's locks would block the next attempt for ever."""
    session.execute(
        text(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() "
            "AND application_name = ANY(:names) AND xact_start < clock_timestamp() - make_interval(secs => :old)"
        ),
        {"names": [session_name(job_id) for job_id in job_ids], "old": lease_seconds / 2},
    )


def _give_up(session: Session) -> None:
    detail = (
        f"The job's process was lost {ATTEMPTS} times. It may have been killed for lack of memory; "
        "see the worker's log, then start the job again."
    )
    fail_job(session, _OVERDUE & (Job.status == "running") & (Job.attempt >= ATTEMPTS), Refusal("worker_lost", detail))
