"""One transaction a request, committed before the answer leaves."""

from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio
from fastapi import Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from wearline.db.database import Database

_READERS, _WRITERS = 8, 12
_WRITERS_OF_A_FLEET = 4


class ConnectionSlots:
    """Requests wait for these in the event loop. If they waited for a connection or SQLite's write lock on a thread,
    they could take every thread from the request that holds it.

    A writer keeps its slot while it waits for its fleet's lock, as it may for the length of an import. So a fleet gets
    only a few slots, and half of all are kept for fleets that have none.
    """

    def __init__(self, database: Database) -> None:
        self.reading = anyio.Semaphore(_READERS, fast_acquire=True)
        self._most = 1 if database.is_sqlite else _WRITERS
        self._held: Counter[str] = Counter()
        self._waiting: dict[anyio.Event, str] = {}  # in order of arrival

    @asynccontextmanager
    async def writing(self, fleet: str) -> AsyncIterator[None]:
        self._waiting[turn := anyio.Event()] = fleet
        try:
            self._admit()
            if not turn.is_set():
                await turn.wait()
            yield
        finally:
            if turn.is_set():
                self._held -= Counter([fleet])
                self._admit()
            else:
                del self._waiting[turn]

    def _admit(self) -> None:
        for turn, fleet in list(self._waiting.items()):
            own, every = self._held[fleet], self._held.total()
            if every == self._most:
                return
            if not own or (own < _WRITERS_OF_A_FLEET and every < self._most // 2):
                self._held[self._waiting.pop(turn)] += 1
                turn.set()


def database_of(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


def root_path_of(request: Request) -> str:
    return database_of(request).settings.root_path


@asynccontextmanager
async def transaction(request: Request, *, writing: bool) -> AsyncIterator[Session]:
    database = database_of(request)
    slots: ConnectionSlots = request.app.state.slots
    async with slots.writing(_slots_owner(request)) if writing else slots.reading:
        session = request.state.session = database.session(writing=writing)
        succeeded = False
        try:
            yield session
            succeeded = True
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(_finish, database, session, succeeded)


def _slots_owner(request: Request) -> str:
    """The fleet as the path spells it, so its id and its name have slots each; or else the path itself.

    Reading the feed writes, but takes no fleet's lock, and so must not queue behind posts that wait for an import.
    """
    path: str = request.scope["path"]
    return path if request.method == "GET" else str(request.path_params.get("fleet", path))


def _finish(database: Database, session: Session, succeeded: bool) -> None:
    with session:
        if succeeded:
            database.commit(session)
