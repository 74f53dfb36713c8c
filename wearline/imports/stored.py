"""What a fleet already holds, where the meaning of a file depends on it. Each part is looked up when first needed."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Select, func, select

from wearline.db.database import Database
from wearline.jobs.tables import Job
from wearline.records.rows import ENDINGS
from wearline.records.tables import Asset, Event, Inspection


class Mark(NamedTuple):
    """An event at a meter."""

    meter: float
    event: str
    component: str | None = None
    age: float | None = None
    external_id: str | None = None


class Stored:
    def __init__(self, database: Database, fleet_id: int) -> None:
        self._database, self._fleet_id = database, fleet_id

    @cached_property
    def tags(self) -> set[str]:
        return {tag for (tag,) in self._rows(select(Asset.tag).where(Asset.fleet_id == self._fleet_id))}

    @cached_property
    def padded_tags(self) -> dict[str, str]:
        """The zero-padded tags, by the number that a workbook makes of each."""
        numeric = [tag for tag in self.tags if tag.isdecimal()]
        alike = Counter(tag.lstrip("0") for tag in numeric)
        return {tag.lstrip("0"): tag for tag in numeric if alike[tag.lstrip("0")] == 1}

    @cached_property
    def marks(self) -> dict[str, list[Mark]]:
        """By tag, the events that begin, end or reset something."""
        return self.marks_where(Event.event != "running")

    def marks_where(self, condition: Any) -> dict[str, list[Mark]]:
        query = self._of_events(*(getattr(Event, field) for field in Mark._fields))
        marks = defaultdict(list)
        for tag, *mark in self._rows(query.where(condition, Event.meter.is_not(None))):
            marks[tag].append(Mark(*mark))
        return marks

    @cached_property
    def last_endings(self) -> dict[str, datetime]:
        query = self._of_events(func.max(Event.date)).where(Event.event.in_(ENDINGS), Event.date.is_not(None))
        return dict(self._rows(query.group_by(Asset.tag)))

    @cached_property
    def endings(self) -> dict[str, list[tuple[str | None, str, float | None, datetime | None]]]:
        """By tag: the component, event, meter and date of each that is not excluded."""
        query = self._of_events(Event.component, Event.event, Event.meter, Event.date)
        endings = defaultdict(list)
        for tag, *ending in self._rows(query.where(Event.event.in_(ENDINGS), Event.excluded.is_(None))):
            endings[tag].append(tuple(ending))
        return endings

    @cached_property
    def has_components(self) -> bool:
        return bool(self._rows(self._of_events().where(Event.component.is_not(None)).limit(1)))

    @cached_property
    def has_inspections(self) -> bool:
        return bool(self._rows(select(Inspection.id).where(Inspection.fleet_id == self._fleet_id).limit(1)))

    @cached_property
    def plain_component(self) -> str | None:
        """The compartment whose readings an earlier import stored under their plain names, such as Fe."""
        name = Job.result["plain_component"].as_string()
        earlier = select(name).where(Job.fleet_id == self._fleet_id, Job.kind == "import", name.is_not(None))
        found = self._rows(earlier.where(Job.result["undone_by"].as_string().is_(None)).order_by(Job.id).limit(1))
        return found[0][0] if found else None

    def last_meter(self, tag: str, before: datetime | None) -> float | None:
        found: list[Any] = []
        for table in (Event, Inspection):
            own = select(table.date, table.meter).join(Asset).where(Asset.fleet_id == self._fleet_id, Asset.tag == tag)
            own = own.where(table.date < (before or datetime.min), table.meter.is_not(None))
            if table is Event:
                own = own.where(Event.event != "meter_change")
            found += self._rows(own.order_by(table.date.desc(), table.meter.desc()).limit(1))
        meter: float | None = max(found)[1] if found else None
        return meter

    def _of_events(self, *columns: Any) -> Select[*tuple[Any, ...]]:
        return select(Asset.tag, *columns).join_from(Asset, Event).where(Event.fleet_id == self._fleet_id)

    def _rows(self, query: Select[*tuple[Any, ...]]) -> Sequence[Any]:
        with self._database.read() as session:
            return session.execute(query).all()
