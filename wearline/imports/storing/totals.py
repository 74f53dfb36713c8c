"""A fleet's lives counted, so that a preview shows what a file comes to."""

from collections import Counter

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.records.histories import every_life, fleet_timelines
from wearline.records.tables import Event, Fleet, Inspection

_MOST_RECORDS = 200_000  # beyond which counting would hold the fleet's lock for too long


def count_lives(session: Session, fleet: Fleet) -> dict[str, int] | None:
    tables = (select(table.id).where(table.fleet_id == fleet.id).limit(_MOST_RECORDS) for table in (Event, Inspection))
    if sum(session.scalar(select(func.count()).select_from(ids.subquery())) or 0 for ids in tables) >= _MOST_RECORDS:
        return None
    endings: Counter[str] = Counter()
    for timeline in fleet_timelines(session, fleet):
        for _, life in every_life(fleet, timeline):
            endings[life.ending] += life.count
    return {"lives": endings.total(), "failures": endings.pop("failure", 0), **endings}
