"""Running a job and its subjobs in the caller's own thread, on a database that nothing else works on.

There is no lease and no time limit, and an error reaches the caller as it was raised.
"""

from sqlalchemy import select

from engine.arrays import Progress, ignore_progress, stage
from wearline.db.database import Database
from wearline.jobs.queue import UNFINISHED, end_job
from wearline.jobs.run import claim, perform
from wearline.jobs.tables import Job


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
            if job := claim(database, waiting[0], UNFINISHED):
                perform(database, job, stage(progress, done / steps, (done + 1) / steps), inline=True)
            done += 1
    except BaseException:  # Ctrl-C too: what is left must not run with the next job
        with database.write() as session:
            end_job(session, unfinished, "cancelled")
        raise
