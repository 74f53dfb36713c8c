"""Running one job, the same way in a Celery worker and in a local process."""

import gc
import logging
import pkgutil
import sys
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row, update
from sqlalchemy.exc import OperationalError
from threadpoolctl import threadpool_limits

from engine import EngineError
from engine.arrays import Progress
from wearline.core.disk import full_disk
from wearline.core.errors import Refusal
from wearline.core.garbage_collection import tune_garbage_collector
from wearline.core.logs import logging_about
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.db.sql import clock
from wearline.jobs.catalogue import JOB_TYPES
from wearline.jobs.lease import Lease, LeaseLost, held_by, job_session
from wearline.jobs.queue import SUBJOB_SUFFIX, fail_job
from wearline.jobs.subjobs import keep_outcome
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job
from wearline.jobs.work import Split, Work

log = logging.getLogger(__name__)


def load_job_code() -> None:
    """Import all that jobs need ahead of the first one."""
    for kind in JOB_TYPES.values():
        pkgutil.resolve_name(kind.function)


def limit_job_process(settings: Settings) -> None:
    # Jobs run side by side in processes; more BLAS threads would only fight over the cores.
    threadpool_limits(1)
    tune_garbage_collector()
    if settings.job_memory_mb and sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (settings.job_memory_mb * 2**20,) * 2)


def run_job(database: Database, job_id: int) -> None:
    """Claim the job and run it under a lease. A second message for the same job finds nothing to claim."""
    if (job := claim(database, job_id, ["queued"])) is None:
        return
    with logging_about(job=job_id), Lease(database, job_id, job.attempt) as lease:
        log.info("Attempt %d at a %s job begins", job.attempt, job.kind)
        try:
            if not perform(database, job, lease.progress):
                raise LeaseLost
            if job.kind.endswith(SUBJOB_SUFFIX):  # after the last one, its parent need not wait for the next sweep
                sweep(database)
        except LeaseLost:
            log.info("The job was cancelled, or given to another worker")
        except SystemExit:  # a shutdown is no fault of the job's, so it costs neither an attempt nor a wait
            with database.write() as session:
                session.execute(update(Job).where(lease.held).values(status="queued", attempt=Job.attempt - 1, due=0))
            raise
        except Exception as error:
            error = full_disk(error) or error
            if isinstance(error, OperationalError):
                log.warning("The job lost the database, and runs again when its lease ends: %s", error.orig)
            else:
                with database.write() as session:
                    fail_job(session, lease.held, _refusal(job_id, error))
    gc.collect()  # the collector is tuned to run seldom, and one cycle can hold a job's largest arrays


def claim(database: Database, job_id: int, statuses: Sequence[str]) -> Row[*tuple[Any, ...]] | None:
    """Begin a new attempt at the job, if it has one of these statuses."""
    claiming = (
        update(Job)
        .where(Job.id == job_id, Job.status.in_(statuses))
        .values(status="running", attempt=Job.attempt + 1, due=clock() + database.settings.lease_seconds)
        .returning(Job.id, Job.kind, Job.attempt, Job.fleet_id, Job.parent_id, Job.request, Job.created_by)
    )
    with job_session(database, job_id) as session, session.begin():
        return session.execute(claiming).one_or_none()


def perform(database: Database, job: Row[*tuple[Any, ...]], progress: Progress, *, inline: bool = False) -> bool:
    """Call a claimed job's function and commit its outcome. False, with no commit, if the attempt has lost the job."""
    with job_session(database, job.id) as session:
        work = Work(
            job.id, job.fleet_id, job.parent_id, job.request, job.created_by, database, session, progress, inline
        )
        outcome = pkgutil.resolve_name(JOB_TYPES[job.kind].function)(work)
        if not keep_outcome(work, held_by(job.id, job.attempt), outcome):
            return False
        database.commit(session)
    log.info("The job waits for its subjobs" if isinstance(outcome, Split) else "The job succeeded")
    return True


def _refusal(job_id: int, error: Exception) -> Refusal | EngineError:
    if isinstance(error, Refusal | EngineError):
        log.info("The job was refused: %s", error)
        return error
    if isinstance(error, MemoryError):
        return Refusal("out_of_memory", "The job ran out of memory. Ask for less, or raise WEARLINE_JOB_MEMORY_MB.")
    log.error("The job failed", exc_info=error)
    return Refusal("internal_error", f"The job hit a fault in Wearline. The worker's log has it, under job {job_id}.")
