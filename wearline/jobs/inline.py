"""Running a job and its subjobs in the caller's own thread, on a database that nothing else works on.

There is no lease and no time limit, and an error reaches the caller as it was raised.
"""

import pkgutil

from sqlalchemy import select, update

from engine.arrays import Progress, ignore_progress, stage
from wearline.db.database import Database
from wearline.jobs.catalogue import JOB_TYPES
from wearline.jobs.queue import UNFINISHED, end_job
from wearline.jobs.subjobs import keep_outcome
from wearline.jobs.tables import Job
from wearline.jobs.work import Work


def run_inline(database: Database, job_id: int, progress: Progress = ignore_progress) -> None:
    """The newest unfinished job runs first, which puts subjobs before their parent."""
    unfinished, done = Job.status.in_(UNFINISHED) & (Job.id >= job_id), 0
    try:
        while True:
            with database.read() as session:
                waiting = session.scalars(select(Job.id).where(unfinished).order_by(Job.id.desc())).all()
            if not waiting:
                return progress(1.0)
            steps = done + len(waiting)
            _run(database, waiting[0], stage(progress, done / steps, (done + 1) / steps))
            done += 1
    except BaseException:  # Ctrl-C too: what is left must not run with the next job
        with database.write() as session:
            end_job(session, unfinished, "cancelled")
        raise


def _run(database: Database, job_id: int, progress: Progress) -> None:
    claim = update(Job).where(Job.id == job_id).values(status="running", attempt=Job.attempt + 1)
    with database.write() as session:
        job = session.execute(claim.returning(Job.kind, Job.fleet_id, Job.parent_id, Job.request, Job.created_by)).one()
    with database.write() as session:
        work = Work(job_id, job.fleet_id, job.parent_id, job.request, job.created_by, database, session, progress)
        keep_outcome(work, Job.id == job_id, pkgutil.resolve_name(JOB_TYPES[job.kind].function)(work))
