"""Each asset's records as plain tuples: what histories are derived from. ORM objects would cost ten times as much."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal, NamedTuple, TypeVar

import orjson
from sqlalchemy import Select, Text, cast, func, select
from sqlalchemy.orm import Session

from wearline.core.fields import utc_now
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


# The tolerance in comparing dates, which may lack a time of day or be in any zone.
SLACK = timedelta(days=1)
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
    planned: Sequence[EventRow] = ()  # dated in the future, and so not yet among `events`
    set_aside: Sequence[InspectionRow] = ()  # those that were `misdated`, in a copy that does without their dates
    is_excerpt: bool = False  # only those that advice looks at

    @property
    def misdated(self) -> list[InspectionRow]:
        """The inspections that are dated in the future, in whatever zone."""
        tomorrow = utc_now() + SLACK
        return [each for each in self.inspections if each.date and each.date > tomorrow]

    @property
    def components(self) -> list[str]:
        """The parts that have events of their own."""
        first_spelling = {part_key(event.component): event.component for event in self.events[::-1] if event.component}
        return sorted(first_spelling.values())


def part_key(component: str | None) -> str | None:
    """`Bearing`, `bearing` and `BEARING ` are one part."""
    return component and re.sub(r"[\s_-]+", "", component.casefold())


def _select(table: type[Event | Inspection], fields: Sequence[str]) -> Select[*tuple[Any, ...]]:
    return select(*(table.__table__.c[field] for field in fields))


_EVENTS = _select(Event, [{"stands_for": "count"}.get(field, field) for field in EventRow._fields])
_INSPECTIONS = (
    _select(Inspection, InspectionRow._fields[:-1])
    .add_columns(cast(Inspection.__table__.c.readings, Text))
    .where(Inspection.__table__.c.excluded.is_(None))
)
_OF_ASSETS, _CHOSEN = (
    (_EVENTS.where(among(Event.__table__.c[key])), _INSPECTIONS.where(among(Inspection.__table__.c[key])))
    for key in ("asset_id", "id")
)
_HIGHEST_METERS = (
    select(Inspection.asset_id, func.max(Inspection.meter), func.count(Inspection.meter) == func.count())
    .where(among(Inspection.asset_id))
    .group_by(Inspection.asset_id)
)


def read_records(session: Session, assets: Sequence[Asset], *, with_inspections: bool = True) -> list[AssetRecords]:
    ids = [asset.id for asset in assets]
    return _read(session, assets, ids, ids if with_inspections else [], is_excerpt=False)


def read_chosen(
    session: Session, assets: Sequence[Asset], events: Sequence[int], inspections: Sequence[int]
) -> list[AssetRecords]:
    """Only the records with these ids."""
    return _read(session, assets, events, inspections, is_excerpt=True)


def _read(
    session: Session, assets: Sequence[Asset], *ids_by_table: Sequence[int], is_excerpt: bool
) -> list[AssetRecords]:
    session.flush()
    event_rows, inspection_rows = (
        session.connection().execute(query, {"ids": to_json(ids)}).all() if ids else []
        for query, ids in zip(_CHOSEN if is_excerpt else _OF_ASSETS, ids_by_table, strict=True)
    )
    events, inspections = _by_asset(event_rows, EventRow), _by_asset(_with_readings(inspection_rows), InspectionRow)
    found, now = [], utc_now()
    for asset in assets:
        own = events.get(asset.id, [])
        if planned := [event for event in own if event.date and event.date > now]:
            own = [event for event in own if event not in planned]
        read = inspections.get(asset.id, [])
        found.append(AssetRecords(asset.id, asset.tag, asset.attributes, own, read, planned, is_excerpt=is_excerpt))
    return found


def highest_meters(session: Session, asset_ids: Sequence[int]) -> dict[int, float]:
    """The highest meter among each asset's inspections. It is infinite if one of them has none."""
    rows: Any = session.connection().execute(_HIGHEST_METERS, {"ids": to_json(asset_ids)}) if asset_ids else []
    return {asset_id: meter if has_meters else math.inf for asset_id, meter, has_meters in rows}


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


def order_in_time(record: RecordRow, other: RecordRow) -> Literal["before", "after"] | None:
    """How the first stands to the second, where their dates tell. A day with no time may be any time of that day."""
    if record.date is None or other.date is None or record.date == other.date:
        return None
    if record.date.date() == other.date.date() and time() in (record.date.time(), other.date.time()):
        return None
    return "after" if record.date > other.date else "before"
