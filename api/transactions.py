"""One transaction a request, committed before the answer leaves."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio
from fastapi import Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from wearline.db.database import CONNECTIONS, Database


class ConnectionSlots:
    """Semaphores that requests wait on in the event loop. If they waited for a connection or SQLite's write lock on a
    thread, they could take every thread from the request that holds it."""

    def __init__(self, database: Database) -> None:
        self.reading = anyio.Semaphore(CONNECTIONS // 2, fast_acquire=True)
        self.writing = anyio.Semaphore(1 if database.is_sqlite else CONNECTIONS // 2, fast_acquire=True)


def database_of(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


@asynccontextmanager
async def transaction(request: Request, *, writing: bool) -> AsyncIterator[Session]:
    database = database_of(request)
    slots: ConnectionSlots = request.app.state.slots
    async with slots.writing if writing else slots.reading:
        session = request.state.session = database.session(writing=writing)
        succeeded = False
        try:
            yield session
            succeeded = True
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(_finish, database, session, succeeded)


def _finish(database: Database, session: Session, succeeded: bool) -> None:
    with session:
        if succeeded:
            database.commit(session)
