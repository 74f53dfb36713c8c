"""One fleet's database, in memory, and the jobs that run on it."""

import sqlite3
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVarTuple

import sqlalchemy as sa
from pydantic import ValidationError
from sqlalchemy.orm import Session
from threadpoolctl import threadpool_limits

from engine import EngineError
from engine.arrays import Progress, ignore_progress
from wearline.access.callers import OPERATOR, Caller
from wearline.advice.activation import start_activation
from wearline.advice.schemas import ActivationOut
from wearline.core.errors import Invalid, invalid_fields
from wearline.core.settings import Settings
from wearline.core.summary import Units
from wearline.db import schema
from wearline.db.database import Database
from wearline.jobs.inline import run_inline
from wearline.jobs.queue import job_view
from wearline.jobs.schemas import Out
from wearline.jobs.tables import Job
from wearline.records.fleets import create_fleet
from wearline.records.schemas import FleetIn
from wearline.records.tables import Fleet

Args = TypeVarTuple("Args")
Start = Callable[[Session, Caller, *Args], Job]  # queues a job, such as `start_policy`

_migrating = threading.Lock()  # Alembic keeps its context in a global


@contextmanager
def as_refusals() -> Iterator[None]:
    """Whatever the service would answer with 422 is raised as `Invalid`, with the same code and words."""
    try:
        yield
    except ValidationError as error:
        raise invalid_fields(error.errors()) from None
    except EngineError as error:
        raise Invalid(error.code, str(error)) from None


class Workspace:
    def __init__(self, new: FleetIn) -> None:
        # A job reads through one connection while it writes through another, so they share one cache.
        url = f"sqlite:///file:{uuid.uuid4().hex}?mode=memory&cache=shared&uri=true&check_same_thread=false"
        self._database = Database(Settings.model_construct(database_url=url))  # nothing from the environment
        engine = self._database.engine
        sa.event.listen(engine, "connect", _read_beside_a_writer)
        # The database lasts as long as one of its connections does.
        weakref.finalize(self, _close, engine, engine.raw_connection())
        self.units = Units(new.age_unit, new.currency)
        self._lock = threading.RLock()
        self._activated: int | None = None
        with _migrating:
            schema.migrate(self._database)
        with self._database.write() as session:
            self.fleet_id = create_fleet(session, OPERATOR, new).id

    @contextmanager
    def opened(self) -> Iterator[tuple[Session, Fleet]]:
        """One transaction, and the fleet's row."""
        with self._lock, as_refusals(), self._database.write() as session:
            yield session, session.get_one(Fleet, self.fleet_id)

    def run(self, out: type[Out], start: Start[*Args], *args: *Args, progress: Progress | None = None) -> Out:
        """Start a job as a route would, run it to its end, and give its answer."""
        with self._lock:
            with self.opened() as (session, _):
                job_id = start(session, OPERATOR, *args).id
            with as_refusals(), threadpool_limits(1):  # as in a worker, so that sums are rounded alike
                run_inline(self._database, job_id, progress or ignore_progress)
            return self.answer_of(job_id, out)

    def run_on_fleet(
        self, out: type[Out], start: Start[Fleet, *Args], *args: *Args, progress: Progress | None = None
    ) -> Out:
        def with_fleet(session: Session, caller: Caller) -> Job:
            return start(session, caller, session.get_one(Fleet, self.fleet_id), *args)

        return self.run(out, with_fleet, progress=progress)

    def activate(self, policy_id: int) -> None:
        with self._lock:
            if self._activated != policy_id:
                self._activated = None  # if it is interrupted, some assets have one policy's advice and some another's
                self.run_on_fleet(ActivationOut, start_activation, policy_id)
                self._activated = policy_id

    def answer_of(self, job_id: int, out: type[Out]) -> Out:
        with self.opened() as (session, _):
            return job_view(session.get_one(Job, job_id), out)


def _read_beside_a_writer(connection: sqlite3.Connection, _: object) -> None:
    """In a shared cache a reader would otherwise be refused any table that the job has begun to write."""
    connection.execute("PRAGMA read_uncommitted = ON")


def _close(engine: sa.Engine, kept: sa.PoolProxiedConnection) -> None:
    kept.close()
    engine.dispose()
