"""A Celery worker whose one task is to run the job a message names.

Its processes are forked on Linux and spawned on macOS. A spawned one inherits only the app's configuration and the
environment, so the task is found by importing this module, and the settings travel in that configuration.
"""

import os
from collections.abc import Sequence
from functools import cache

import billiard
from celery import current_app, shared_task, signals

from wearline.core.logs import start_logging
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.jobs.run import limit_job_process, load_job_code, run_job
from worker.broker import TASK, CeleryBroker, celery_app, queue_of

# Celery kills a new process that is not ready after this long. Its own 4 s are too few for importing scipy.
_START_SECONDS = 120


def run_worker(settings: Settings, broker_url: str, lanes: Sequence[str]) -> None:
    app = celery_app(broker_url)
    app.conf.update(imports=[__name__], worker_proc_alive_timeout=_START_SECONDS, wearline_settings=settings)
    if billiard.get_start_method() == "fork":
        load_job_code()  # before the fork, so that the children share it
    else:
        os.environ["FORKED_BY_MULTIPROCESSING"] = "1"  # or a child of Celery 5.5 never builds its table of tasks
    # Not through Celery's command line, which takes BROKER_URL, APP and the like from the environment.
    worker = app.Worker(
        quiet=True,
        concurrency=settings.job_processes,
        queues=[queue_of(lane) for lane in lanes],
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    raise SystemExit(worker.exitcode)


@signals.setup_logging.connect
def _keep_our_logging(**_: object) -> None:
    """Celery sets up no logging of its own when this signal has a receiver."""


@signals.worker_process_init.connect
def _prepare_process(**_: object) -> None:
    settings = current_app.conf["wearline_settings"]
    start_logging(settings)
    load_job_code()
    limit_job_process(settings)


@shared_task(name=TASK)
def run_named_job(job_id: int) -> None:
    run_job(_database(), job_id)


@cache
def _database() -> Database:
    """Opened at a process's first job, so that no two processes share a connection."""
    settings = current_app.conf["wearline_settings"]
    return Database(settings, CeleryBroker(settings.broker_url))
