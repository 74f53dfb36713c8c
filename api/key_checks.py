"""Requests that come with one key at one time share a look-up of it.

Nothing is cached: each is answered by a look-up that began after it arrived, so a revoked key opens nothing more.
"""

import asyncio

from starlette.concurrency import run_in_threadpool

from wearline.access.callers import Caller
from wearline.access.keys import authenticate
from wearline.db.database import Database


class KeyChecker:
    def __init__(self, database: Database) -> None:
        self._database = database
        # By key: the look-up that is under way, and the one that waits for it and may still be joined.
        self._running: dict[str, asyncio.Task[Caller]] = {}
        self._next: dict[str, asyncio.Task[Caller]] = {}

    async def caller_of(self, secret: str) -> Caller:
        if secret not in self._next:
            self._next[secret] = asyncio.create_task(self._look_up(secret))
        return await asyncio.shield(self._next[secret])

    async def _look_up(self, secret: str) -> Caller:
        if earlier := self._running.get(secret):
            await asyncio.wait([earlier])
        self._running[secret] = self._next.pop(secret)
        try:
            return await run_in_threadpool(authenticate, self._database, secret)
        finally:
            del self._running[secret]
