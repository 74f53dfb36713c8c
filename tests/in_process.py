"""The service inside the tests' own process: the real app, job runner and database, with nothing in the background.

Queued jobs run before the next GET is answered, so a client finds a job ended when it first looks. Periodic tasks run
at the start, and then only within `wait_for`.
"""

import socket
import threading
from collections import deque

import anyio
import uvicorn
from sqlalchemy import select

from api.app import create_app
from tests.servers import ADMIN_KEY, wait_for
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.db.schema import migrate
from wearline.jobs.run import run_job
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job
from wearline.runtime.periodic import schedule_of


class Broker:
    """It keeps the ids of the jobs that are announced, in one queue for all lanes."""

    def __init__(self, queue):
        self._queue = queue

    def announce(self, job_id, lane):
        self._queue.append(job_id)

    def backlog(self, lane):
        return len(self._queue)


class InProcess:
    """It listens on loopback at `url`, so that any client can reach it."""

    def __init__(self, folder, **settings):
        settings = {"admin_key": ADMIN_KEY, "data_dir": folder, "database_url": None, "broker_url": None} | settings
        self._queue, self._running_jobs = deque(), anyio.Lock()
        self.database = Database(Settings(**settings), Broker(self._queue))

    def __enter__(self):
        migrate(self.database)
        self._app, self._schedule = create_app(self.database), schedule_of(self.database)
        listener = socket.create_server(("127.0.0.1", 0), backlog=2048)
        self.port = listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self._server = uvicorn.Server(uvicorn.Config(self._answer, interface="asgi3", lifespan="off", log_config=None))
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()
        with self.database.read() as session:  # a database that has been in use may hold work to do
            self._queue.extend(session.scalars(select(Job.id).filter_by(status="queued").order_by(Job.id)))
        self.run_periodic_tasks()
        return self

    def __exit__(self, *_):
        self._server.should_exit = self._server.force_exit = True  # with no wait for a request that hangs
        self._thread.join()
        self.database.engine.dispose()

    def run_periodic_tasks(self):
        for task, _ in self._schedule:
            task()

    def wait_for(self, condition):
        """The first true value of `condition()`, with the periodic tasks run before each look."""
        return wait_for(lambda: self.run_periodic_tasks() or condition(), seconds=60)

    async def _answer(self, scope, receive, send):
        if scope["method"] == "GET" and self._queue:
            async with self._running_jobs:
                await anyio.to_thread.run_sync(self._run_jobs)
        await self._app(scope, receive, send)

    def _run_jobs(self):
        while self._queue:
            run_job(self.database, self._queue.popleft())
            if not self._queue:
                sweep(self.database)  # which queues a job again once its subjobs have ended
