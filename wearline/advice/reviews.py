"""Periodic work on advice and the worklist, which change with time as well as with records."""

from collections.abc import Callable, Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import InstrumentedAttribute, Session

from wearline.advice.refresh import refresh_advice, refresh_worklist
from wearline.advice.tables import CurrentAdvice
from wearline.core.fields import utc_now
from wearline.db.database import Database
from wearline.records.assets import lock_assets
from wearline.records.fleets import tend_fleets
from wearline.records.histories import BATCH_ASSETS
from wearline.records.tables import Asset, Fleet
from wearline.worklist.tables import WorkItem


def review_advice(database: Database) -> None:
    """A "don't replace" lapses, or planned work falls due."""
    while _review(database, CurrentAdvice, CurrentAdvice.lapses_at, refresh_advice):
        pass


def review_worklist(database: Database) -> None:
    """Deferrals run out, and the items of an upgraded database need their figures."""
    _review(database, WorkItem, WorkItem.review_at, refresh_worklist)


def _review(
    database: Database,
    table: type[CurrentAdvice | WorkItem],
    moment: InstrumentedAttribute[datetime | None],
    refresh: Callable[[Session, Fleet, Sequence[Asset]], object],
) -> bool:
    """Refresh a batch of each fleet's assets whose `moment` has come, and say whether any fleet may have more."""
    is_due, full = moment <= utc_now(), set()
    with database.read() as session:
        fleet_ids = session.scalars(select(table.fleet_id).where(is_due).distinct()).all()

    def review(session: Session, fleet: Fleet) -> None:
        due = select(Asset.tag).join(table).where(is_due, table.fleet_id == fleet.id).order_by(moment)
        tags = session.scalars(due.limit(BATCH_ASSETS)).all()
        refresh(session, fleet, list(lock_assets(session, fleet, tags).values()))
        if len(tags) == BATCH_ASSETS:
            full.add(fleet.id)

    return not full.isdisjoint(tend_fleets(database, fleet_ids, review))
