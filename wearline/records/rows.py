"""Each asset's records as plain tuples: what histories are derived from. ORM objects would cost ten times as much."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import orjson
from sqlalchemy import Select, Text, cast, select
from sqlalchemy.orm import Session

from wearline.db.sql import among, to_json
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
    stands_for: int | None
    attributes: dict[str, Any] | None


class InspectionRow(NamedTuple):
    asset_id: int
    id: int
    meter: float | None
    date: datetime | None
    recorded_at: datetime
    import_id: int | None
    readings: dict[str, float]


ENDINGS = ("failure", "preventive")

RecordRow = EventRow | InspectionRow
R = TypeVar("R", bound=RecordRow)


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
    return select(*(columns[field] for field in fields)).where(among(columns.asset_id))


_EVENTS = _of_assets(Event, [{"stands_for": "count"}.get(field, field) for field in EventRow._fields])
_INSPECTIONS = (
    _of_assets(Inspection, InspectionRow._fields[:-1])
    .add_columns(cast(Inspection.__table__.c.readings, Text))
    .where(Inspection.__table__.c.excluded.is_(None))
)


def read_records(session: Session, assets: Sequence[Asset]) -> list[AssetRecords]:
    session.flush()
    connection, ids = session.connection(), {"ids": to_json([asset.id for asset in assets])}
    events = _by_asset(connection.execute(_EVENTS, ids).all(), EventRow)
    inspections = _by_asset(_with_readings(connection.execute(_INSPECTIONS, ids).all()), InspectionRow)
    return [
        AssetRecords(asset.id, asset.tag, asset.attributes, events.get(asset.id, []), inspections.get(asset.id, []))
        for asset in assets
    ]


def _with_readings(rows: Sequence[Any]) -> Iterable[Any]:
    """The rows with their JSON readings parsed, all in one call. The drivers would make several for each row."""
    if not rows:
        return []
    *others, texts = zip(*rows, strict=True)
    return zip(*others, orjson.loads(f"[{','.join(texts)}]"), strict=True)


def _by_asset(rows: Iterable[Any], kind: type[R]) -> dict[int, list[R]]:
    """Group rows by asset, in order of id and so of arrival. For speed, no step runs Python code for each row."""
    records = sorted(map(partial(tuple.__new__, kind), rows))
    return {asset_id: list(own) for asset_id, own in groupby(records, key=itemgetter(0))}
