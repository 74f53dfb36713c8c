"""Records that are posted while others are being stored wait, and are then stored together: a group commit.

Most of a post's cost is its trips to the database and its calls to the engine, which a group shares. A post that comes
alone waits for nothing.
"""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from fastapi import Request
from sqlalchemy.exc import OperationalError
from starlette.concurrency import run_in_threadpool

from api.transactions import ConnectionSlots
from wearline.access.callers import OPERATOR, Caller
from wearline.core.errors import Refusal
from wearline.db.database import Database
from wearline.posting.posts import Posted, post_record, post_records
from wearline.records.entries import type_of
from wearline.records.fleets import find_fleet
from wearline.records.schemas import EventIn, InspectionIn

_LARGEST = 100
_LONGEST_WAIT = 0.05  # seconds, for a group to fill


@dataclass(frozen=True, eq=False)
class _Post:
    caller: Caller
    new: EventIn | InspectionIn
    outcome: asyncio.Future[Posted | Exception]


@dataclass
class _Queue:
    waiting: list[_Post] = field(default_factory=list)
    grew: asyncio.Event = field(default_factory=asyncio.Event)

    async def fill(self, count: int, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while len(self.waiting) < count:
                    self.grew.clear()
                    await self.grew.wait()


class GroupCommitter:
    def __init__(self, database: Database, slots: ConnectionSlots) -> None:
        self._database, self._slots = database, slots
        # By fleet, while it has posts under way. The event loop would not keep the task alive by itself.
        self._queues: dict[str, tuple[_Queue, asyncio.Task[None]]] = {}

    async def post(self, request: Request, fleet: str, new: EventIn | InspectionIn) -> Posted:
        """Store a record and return after its commit. A request with its own transaction stores it there instead."""
        caller = request.state.caller
        if session := getattr(request.state, "session", None):
            return await run_in_threadpool(
                lambda: post_record(session, caller, find_fleet(session, caller, fleet, lock=True), new)
            )
        if fleet not in self._queues:
            self._queues[fleet] = _Queue(), asyncio.create_task(self._drain(fleet))
        post = _Post(caller, new, asyncio.get_running_loop().create_future())
        queue, _ = self._queues[fleet]
        queue.waiting.append(post)
        queue.grew.set()
        if isinstance(outcome := await asyncio.shield(post.outcome), Exception):
            raise outcome
        return outcome

    async def _drain(self, fleet: str) -> None:
        queue, _ = self._queues[fleet]
        while waiting := queue.waiting:
            async with self._slots.writing(fleet):
                # A group takes one post for each asset, so that every post is answered with the advice that it led to.
                group = list({post.new.asset: post for post in reversed(waiting[:_LARGEST])}.values())[::-1]
                waiting[:] = [post for post in waiting if post not in group]
                began = time.monotonic()
                outcomes = await run_in_threadpool(self._store, fleet, group)
            for post, outcome in zip(group, outcomes, strict=True):
                post.outcome.set_result(outcome)
            # Busy clients post again as soon as they are answered. Going on without them would split them into two
            # groups that take turns, at twice the cost.
            if len(waiting) <= len(group) and (busy := len(group) + len(waiting)) > 1:
                await queue.fill(min(busy, _LARGEST), min((time.monotonic() - began) / 2, _LONGEST_WAIT))
        del self._queues[fleet]

    def _store(self, fleet: str, group: Sequence[_Post]) -> Sequence[Posted | Exception]:
        try:
            with self._database.write() as session:
                found = find_fleet(session, OPERATOR, fleet, lock=True)  # each caller's right to it is checked below
                return post_records(session, found, [(post.caller, type_of(post.new), post.new) for post in group])
        except Exception as error:
            if len(group) == 1 or isinstance(error, Refusal | OperationalError):
                return [error] * len(group)
        # One post's fault must not fail the others.
        return [outcome for post in group for outcome in self._store(fleet, [post])]
