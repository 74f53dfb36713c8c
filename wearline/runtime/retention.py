"""Deleting old advice that says nothing which the advice around it does not."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, takewhile
from operator import itemgetter
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wearline.advice.tables import Recommendation
from wearline.core.fields import utc_now
from wearline.db.database import Database
from wearline.db.sql import among, in_chunks, to_json
from wearline.records.tables import Event

_BATCH = 1_000
_GIVEN = (
    select(Recommendation.asset_id, Recommendation.id, Recommendation.created_at, Recommendation.advice)
    .where(among(Recommendation.asset_id))
    .order_by(Recommendation.asset_id, Recommendation.id)
    .execution_options(yield_per=_BATCH)
)
_DELETE = delete(Recommendation).where(among(Recommendation.id))
_EVENTS = select(Event.asset_id, Event.recorded_at).where(among(Event.asset_id)).order_by(Event.asset_id)


class AdvicePruner:
    """Periodic work. It goes through the recommendations once, in order, as each comes of age."""

    def __init__(self, database: Database, days: int) -> None:
        self._database, self._age = database, timedelta(days)
        self._seen_through = 0

    def prune(self) -> None:
        cutoff = utc_now() - self._age
        while asset_ids := self._next_assets(cutoff):
            with self._database.read() as session:
                spare = list(_repeats(session, asset_ids, cutoff))
            for chunk in in_chunks(spare):
                with self._database.write() as session:
                    session.connection().execute(_DELETE, {"ids": to_json(chunk)})

    def _next_assets(self, cutoff: datetime) -> list[int]:
        query = select(Recommendation.id, Recommendation.asset_id, Recommendation.created_at)
        with self._database.read() as session:
            rows = session.execute(
                query.where(Recommendation.id > self._seen_through).order_by(Recommendation.id).limit(_BATCH)
            )
            of_age = list(takewhile(lambda row: row.created_at < cutoff, rows.all()))
        self._seen_through = of_age[-1].id if of_age else self._seen_through
        return sorted({row.asset_id for row in of_age})


def _repeats(session: Session, asset_ids: Sequence[int], cutoff: datetime) -> Iterator[int]:
    """The recommendations that were replaced before the cutoff, and only repeated the decision before them.

    So an asset's latest stays, which is all that a feed's client needs to catch up. So does all that a track record
    reads: each change of decision, each planned replacement, and the first after an event, which may begin a life.
    """
    ids = {"ids": to_json(asset_ids)}
    events = {asset: [at for _, at in own] for asset, own in groupby(session.execute(_EVENTS, ids), itemgetter(0))}
    for asset_id, given in groupby(session.execute(_GIVEN, ids), itemgetter(0)):
        before, repeat = None, None
        for row in given:
            if repeat and row.created_at < cutoff:
                yield repeat
            is_repeat = (
                before is not None
                and _decisions(row.advice) is not None
                and _decisions(row.advice) == _decisions(before.advice)
                and not any(before.created_at <= at <= row.created_at for at in events.get(asset_id, ()))
            )
            before, repeat = row, row.id if is_repeat else None


def _decisions(advice: dict[str, Any]) -> set[tuple[str | None, str]] | None:
    """By component. None if it plans a replacement, since each such plan counts by itself."""
    parts = advice.get("parts") or [advice]
    if any(each["decision"] == "dont_replace" and each.get("replace_in") is not None for each in parts):
        return None
    return {(each.get("component"), each["decision"]) for each in parts}
