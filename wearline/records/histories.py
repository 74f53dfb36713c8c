"""A fleet's histories: as a list for people, and as columns for the engine."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Floats
from engine.histories import Histories
from wearline.paging import Page, Paging, read_cursor, write_cursor
from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.rows import read_records
from wearline.records.schemas import HistoryOut
from wearline.records.tables import Asset, Fleet


def timelines_of(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> list[Timeline]:
    return [timeline_of(fleet, records) for records in read_records(session, assets)]


def asset_batches(session: Session, fleet: Fleet, first_id: int = 0, size: int = 2_000) -> Iterator[Sequence[Asset]]:
    query = select(Asset).where(Asset.fleet_id == fleet.id).order_by(Asset.id).limit(size)
    while assets := session.scalars(query.where(Asset.id >= first_id)).all():
        yield assets
        first_id = assets[-1].id + 1


def fleet_timelines(session: Session, fleet: Fleet) -> Iterator[Timeline]:
    for assets in asset_batches(session, fleet):
        yield from timelines_of(session, fleet, assets)


def load_histories(session: Session, fleet: Fleet, names: Sequence[str]) -> tuple[Histories, list[Caveat]]:
    """All that a fit may use, with a column for each of these measurements. `Histories.asset` holds asset ids."""
    lives: list[tuple[Timeline, Life]] = []
    counts = dict.fromkeys(_DOUBTS, 0)
    for timeline in fleet_timelines(session, fleet):
        counts["records_unplaced"] += len(timeline.unplaced) + len(timeline.outside)
        counts["counter_unclear"] += len(timeline.usages.counter_unclear)
        for life in timeline.lives:
            if life.excluded:
                counts["histories_excluded"] += 1
            elif life.start_assumed and fleet.clock == "calendar":
                counts["start_unknown"] += 1
            else:
                counts["missing_install"] += life.start_assumed
                counts["missing_ending"] += not life.running and life.ended_by is None
                lives.append((timeline, life))
    caveats = [Caveat(code, f"{_DOUBTS[code]}: {count}.") for code, count in counts.items() if count]
    return as_columns(fleet, lives, names), caveats


_DOUBTS = {
    "histories_excluded": "Histories left out because they were excluded",
    "start_unknown": "Histories left out because no install dates their start",
    "missing_install": "Histories with no install, taken to begin new at meter 0",
    "missing_ending": "Histories with no ending before the next install, taken as removed before failure",
    "records_unplaced": "Records left out because they lie in no life",
    "counter_unclear": "Undated records that may be from either side of a meter change",
}


def as_columns(fleet: Fleet, lives: Sequence[tuple[Timeline, Life]], names: Sequence[str]) -> Histories:
    """A measurement that the fleet does not have is a column of blanks."""
    index: list[int] = []
    ages: list[float] = []
    readings: list[dict[str, float]] = []
    services: list[tuple[int, float]] = []
    for number, (_, life) in enumerate(lives):
        last = None
        for usage, inspection in life.inspections:
            age = life.age_at(usage)
            if age == last:  # parts of one inspection, or a sample sent again: the later value counts
                readings[-1] = readings[-1] | inspection.readings
            else:
                index.append(number)
                ages.append(last := age)
                readings.append(inspection.readings)
        services += sorted({(number, life.age_at(usage)) for usage, note in life.notes if note.event == "service"})

    known = {measurement["name"]: measurement for measurement in fleet.measurements}
    measurements = [known.get(name, {}) for name in names]
    columns = [[reading.get(name, np.nan) for reading in readings] for name in names]
    return Histories(
        asset=np.array([timeline.asset.id for timeline, _ in lives], dtype=np.int64),
        entry=_floats([life.entry_age for _, life in lives]),
        end=_floats([life.age for _, life in lives]),
        failed=np.array([life.ending == "failure" for _, life in lives], dtype=bool),
        running=np.array([life.running for _, life in lives], dtype=bool),
        sound_until=_floats([_sound_until(life) for _, life in lives]),
        mode=np.array([(life.ended_by and life.ended_by.mode) or "" for _, life in lives], dtype=str),
        origin=_floats([life.origin for _, life in lives]),
        life=np.array(index, dtype=np.int64),
        age=_floats(ages),
        readings=np.ascontiguousarray(_floats(columns).reshape(len(names), len(ages)).T),
        names=tuple(names),
        when_new=_floats([measurement.get("when_new") for measurement in measurements]),
        reset_by_service=np.array([each.get("reset_by_service", True) for each in measurements], dtype=bool),
        service_life=np.array([number for number, _ in services], dtype=np.int64),
        service_age=_floats([age for _, age in services]),
        attributes=_attributes([timeline.asset.attributes for timeline, _ in lives]),
    )


def _floats(values: Sequence[Any]) -> Floats:
    return np.array(values, dtype=float)  # None becomes NaN


def _sound_until(life: Life) -> float | None:
    failure = life.ended_by
    if not failure or failure.sound_until is None or failure.meter is None or failure.sound_until == failure.meter:
        return None
    return max(life.age - (failure.meter - failure.sound_until), life.entry_age)


def _attributes(of_lives: Sequence[dict[str, Any]]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name in sorted({name for attributes in of_lives for name in attributes}):
        values = [attributes.get(name) for attributes in of_lives]
        if any(isinstance(value, str) for value in values):
            texts = [f"{value:.15g}" if isinstance(value, float) else value or "" for value in values]
            columns[name] = np.array(texts, dtype=str)
        else:
            columns[name] = _floats(values)
    return columns


def list_histories(session: Session, fleet: Fleet, asset: Asset | None, paging: Paging) -> Page[HistoryOut]:
    """By asset, and then in the order they were lived."""
    first = tuple(read_cursor(paging.cursor, [int, int])) if paging.cursor else (0, 0)
    items: list[HistoryOut] = []
    for assets in [[asset]] if asset else asset_batches(session, fleet, first[0], paging.limit + 1):
        for timeline in timelines_of(session, fleet, assets):
            for number, life in enumerate(timeline.lives):
                if (timeline.asset.id, number) < first:
                    continue
                if len(items) == paging.limit:
                    return Page(items=items, next=write_cursor([timeline.asset.id, number]))
                items.append(history_view(timeline, life))
    return Page(items=items, next=None)


def history_view(timeline: Timeline, life: Life) -> HistoryOut:
    return HistoryOut(
        id=life.marks[0].id if life.marks else None,
        asset=timeline.asset.tag,
        entry_age=life.entry_age,
        age=life.age,
        ending=life.ending,
        mode=life.ended_by.mode if life.ended_by else None,
        inspections=len(life.inspections),
        start_date=life.install.date if life.install else None,
        end_date=life.ended_by.date if life.ended_by else None,
        excluded=life.excluded,
    )
