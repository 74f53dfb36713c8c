"""Jobs without a broker: long-lived processes that claim rows themselves, and are replaced when they die."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from ctypes import c_double
from multiprocessing.process import BaseProcess

from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from wearline.core.logs import start_logging
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.jobs.catalogue import LANES, Lane
from wearline.jobs.run import limit_job_process, load_job_code, run_job
from wearline.jobs.tables import Job

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1
_START_SECONDS = 120
_STOP_SECONDS = 3


class LocalWorkers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # With two or more processes, one is kept free of long computations.
        count = settings.job_processes
        self._lanes: list[Sequence[Lane]] = [LANES] if count == 1 else [("records",), *[LANES] * (count - 1)]
        self._processes: dict[int, tuple[BaseProcess, c_double]] = {}

    def replace_dead(self) -> None:
        spawn = multiprocessing.get_context("spawn")
        for slot, lanes in enumerate(self._lanes):
            if slot in self._processes:
                process, heartbeat = self._processes[slot]
                # A frozen process may hold SQLite's write lock, which is released only when it is killed.
                if process.is_alive() and time.monotonic() - heartbeat.value < self._settings.lease_seconds:
                    continue
                process.kill()
                process.join()
            heartbeat = spawn.RawValue(c_double, time.monotonic() + _START_SECONDS)
            process = spawn.Process(target=_work, args=(self._settings, lanes, heartbeat), daemon=True)
            process.start()
            self._processes[slot] = process, heartbeat

    def stop(self) -> None:
        """End the processes. An interrupted job has written nothing, and runs again after the next start."""
        for process, _ in self._processes.values():
            process.terminate()
        for process, _ in self._processes.values():
            process.join(_STOP_SECONDS)
            process.kill()
            process.join()


def _work(settings: Settings, lanes: Sequence[Lane], heartbeat: c_double) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server does the stopping
    signal.signal(signal.SIGTERM, _stop_once)
    start_logging(settings)
    load_job_code()
    threading.Thread(target=_beat_until_parent_exits, args=(heartbeat,), daemon=True).start()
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


def _stop_once(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second signal must not cut short handing the job back
    sys.exit()


def _beat_until_parent_exits(heartbeat: c_double) -> None:
    parent = multiprocessing.parent_process()
    while parent is not None and parent.is_alive():
        heartbeat.value = time.monotonic()
        parent.join(_POLL_SECONDS)
    os._exit(0)
