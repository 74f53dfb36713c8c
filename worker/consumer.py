"""A Celery worker whose one task is to run the job a message names."""

from collections.abc import Sequence
from functools import cache

from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.jobs.run import limit_job_process, load_job_code, run_job
from worker.broker import TASK, announcer, celery_app, queue_of


def run_worker(settings: Settings, broker_url: str, lanes: Sequence[str]) -> None:
    app = celery_app(broker_url)
    load_job_code()  # before the fork, so that the children share it

    @cache
    def database() -> Database:  # after the fork, so that they share no connection
        limit_job_process(settings)
        return Database(settings, announcer(broker_url))

    @app.task(name=TASK)
    def run(job_id: int) -> None:
        run_job(database(), job_id)

    app.worker_main(
        [
            "--quiet",
            "worker",
            f"--concurrency={settings.job_processes}",
            f"--queues={','.join(map(queue_of, lanes))}",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
    )
