"""Jobs without a broker: warm processes that claim rows themselves, and are replaced when they die."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Sequence
from multiprocessing.process import BaseProcess

from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from wearline.database import Database
from wearline.jobs.kinds import LANES, Lane
from wearline.jobs.run import limit_job_process, load_job_code, run_job
from wearline.jobs.tables import Job
from wearline.logs import start_logging
from wearline.settings import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1


class LocalWorkers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # With two or more, one is kept free of long computations.
        count = settings.job_processes
        self._lanes: list[Sequence[Lane]] = [LANES] if count == 1 else [("records",), *[LANES] * (count - 1)]
        self._processes: dict[int, BaseProcess] = {}

    def replace_dead(self) -> None:
        for slot, lanes in enumerate(self._lanes):
            if slot not in self._processes or not self._processes[slot].is_alive():
                spawn = multiprocessing.get_context("spawn")
                self._processes[slot] = spawn.Process(target=_work, args=(self._settings, lanes), daemon=True)
                self._processes[slot].start()

    def stop(self) -> None:
        """A job cut short has written nothing, and runs again after the next start."""
        for process in self._processes.values():
            process.kill()
            process.join()


def _work(settings: Settings, lanes: Sequence[Lane]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server does the stopping
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    start_logging()
    load_job_code()
    limit_job_process(settings)
    database = Database(settings)
    oldest = select(Job.id).where(Job.status == "queued", Job.lane.in_(lanes)).order_by(Job.id).limit(1)
    while True:
        try:
            with database.read() as session:
                job_id = session.scalar(oldest)
            if job_id is None:
                time.sleep(_POLL_SECONDS)
            else:
                run_job(database, job_id)
        except SQLAlchemyError as error:
            log.warning("The database is away: %s", error)
            time.sleep(1)


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)
