"""A worker's lease on a job. It is renewed while the job runs, and a worker that has lost it can commit nothing."""

import logging
import os
import threading
import time

from sqlalchemy import ColumnElement, event, func, select, update
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from wearline.core.errors import Refusal
from wearline.db.database import Database
from wearline.db.sql import clock
from wearline.jobs.queue import NEARLY_DONE, fail_job
from wearline.jobs.tables import Job

log = logging.getLogger(__name__)

_RENEW_SECONDS = 0.5
# How long work may go on without noticing that its lease is lost.
_GRACE_SECONDS = 10.0


def job_session(database: Database, job_id: int) -> Session:
    """A writing session that PostgreSQL lists under the job's name, so that the sweeper can end it."""
    session = database.session(writing=True)
    if not database.is_sqlite:
        naming = select(func.set_config("application_name", session_name(job_id), True))
        event.listen(session, "after_begin", lambda _, __, connection: connection.execute(naming))
    return session


def session_name(job_id: int) -> str:
    return f"wearline job {job_id}"


def held_by(job_id: int, attempt: int) -> ColumnElement[bool]:
    """The condition that this attempt still holds the job."""
    return (Job.id == job_id) & (Job.attempt == attempt) & (Job.status == "running")


class LeaseLost(BaseException):
    """The job was cancelled or given to another worker. Not an Exception, so that no fallback swallows it."""


class Lease:
    """A lease that a thread renews. The thread also enforces the time limit: BLAS cannot be interrupted, so it exits
    the process, which Celery and the local supervisor both replace."""

    def __init__(self, database: Database, job_id: int, attempt: int) -> None:
        self._database = database
        self._job_id = job_id
        self._fraction = 0.0
        self._lost = False
        self._done = threading.Event()
        self.held = held_by(job_id, attempt)

    def __enter__(self) -> "Lease":
        threading.Thread(target=self._renew_until_done, name="lease", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def progress(self, fraction: float) -> None:
        if self._lost:
            raise LeaseLost
        self._fraction = max(self._fraction, min(float(fraction), NEARLY_DONE))

    def _renew_until_done(self) -> None:
        settings = self._database.settings
        deadline = time.monotonic() + settings.job_seconds
        while not self._lost and not self._done.wait(_RENEW_SECONDS):
            try:
                if time.monotonic() > deadline:
                    self._lost = True
                    self._fail_for_time()
                else:
                    self._lost = not self._renew()
            except SQLAlchemyError as error:
                log.warning("Could not renew a lease: %s", error)
        if not self._done.wait(_GRACE_SECONDS):
            log.error("A job did not stop when told to, so its process ends")
            os._exit(1)

    def _renew(self) -> bool:
        due = clock() + self._database.settings.lease_seconds
        with job_session(self._database, self._job_id) as session, session.begin():
            renewal = update(Job).where(self.held).values(due=due, progress=self._fraction)
            return session.scalar(renewal.returning(Job.id)) is not None

    def _fail_for_time(self) -> None:
        limit = self._database.settings.job_seconds
        detail = f"The job ran past its time limit of {limit:g} s. Ask for less, or raise WEARLINE_JOB_SECONDS."
        with self._database.write() as session:
            fail_job(session, self.held, Refusal("out_of_time", detail))
