"""Each asset's records as plain tuples: what histories are derived from. ORM objects would cost ten times as much."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Select, bindparam, select
from sqlalchemy.orm import Session

from wearline.database import in_chunks
from wearline.records.tables import Asset, Event, Inspection


class EventRow(NamedTuple):
    asset_id: int
    id: int
    meter: float | None
    date: datetime | None
    recorded_at: datetime
    import_id: int | None
    event: str
    component: str | None
    age: float | None
    mode: str | None
    sound_until: float | None
    new_meter: float | None
    excluded: str | None


class InspectionRow(NamedTuple):
    asset_id: int
    id: int
    meter: float | None
    date: datetime | None
    recorded_at: datetime
    import_id: int | None
    readings: dict[str, float]


RecordRow = EventRow | InspectionRow


@dataclass(frozen=True)
class AssetRecords:
    id: int
    tag: str
    attributes: dict[str, Any]
    events: list[EventRow]
    inspections: list[InspectionRow]  # without the excluded ones

    @property
    def components(self) -> list[str]:
        """The parts that have events of their own."""
        return sorted({event.component for event in self.events if event.component})


def _of_assets(table: type[Event | Inspection], fields: Sequence[str]) -> Select[*tuple[Any, ...]]:
    columns = table.__table__.c
    return select(*(columns[field] for field in fields)).where(columns.asset_id.in_(bindparam("ids", expanding=True)))


_EVENTS = _of_assets(Event, EventRow._fields)
_INSPECTIONS = _of_assets(Inspection, InspectionRow._fields).where(Inspection.__table__.c.excluded.is_(None))


def read_records(session: Session, assets: Sequence[Asset]) -> list[AssetRecords]:
    session.flush()
    connection = session.connection()
    events: dict[int, list[EventRow]] = defaultdict(list)
    inspections: dict[int, list[InspectionRow]] = defaultdict(list)
    for ids in in_chunks([asset.id for asset in assets]):
        for row in connection.execute(_EVENTS, {"ids": ids}).all():
            events[row[0]].append(EventRow._make(row))
        for row in connection.execute(_INSPECTIONS, {"ids": ids}).all():
            inspections[row[0]].append(InspectionRow._make(row))
    # Sorted by id, which is the order of arrival.
    return [
        AssetRecords(asset.id, asset.tag, asset.attributes, sorted(events[asset.id]), sorted(inspections[asset.id]))
        for asset in assets
    ]
