"""A fleet's histories: as a list for people, and as columns for the engine."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any, cast

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Floats
from engine.catalogue import warning
from engine.histories import Histories
from engine.histories.histories import Limits, joined
from wearline.core.errors import Invalid
from wearline.core.paging import Page, Paging, read_cursor, write_cursor
from wearline.records.fleets import measurement_names
from wearline.records.lives import Life, Timeline, part_timelines, timeline_of
from wearline.records.rows import EventRow, part_key, read_records
from wearline.records.schemas import HistoryOut
from wearline.records.tables import Asset, Fleet

BATCH_ASSETS = 2_000
_GOLDEN_STEP, _CIRCLE = 832_040, 1_346_269  # Fibonacci numbers


def timelines_of(
    session: Session, fleet: Fleet, assets: Sequence[Asset], component: str | None = None
) -> list[Timeline]:
    return [timeline_of(fleet, records, component) for records in read_records(session, assets)]


def asset_batches(
    session: Session, fleet: Fleet, first_id: int = 0, size: int = BATCH_ASSETS
) -> Iterator[Sequence[Asset]]:
    query = select(Asset).where(Asset.fleet_id == fleet.id).order_by(Asset.id).limit(size)
    while assets := session.scalars(query.where(Asset.id >= first_id)).all():
        yield assets
        first_id = assets[-1].id + 1


def fleet_timelines(
    session: Session, fleet: Fleet, component: str | None = None, sample: float | None = None
) -> Iterator[Timeline]:
    """Of every asset, or of the fraction `sample`. Steps of the golden ratio spread it evenly over any run of ids."""
    # Plain rows, since loading an asset as an object costs as much as reading five inspections.
    query = select(Asset.id, Asset.tag, Asset.attributes).where(Asset.fleet_id == fleet.id).order_by(Asset.id)
    if sample:
        query = query.where(Asset.id % _CIRCLE * _GOLDEN_STEP % _CIRCLE < round(sample * _CIRCLE))
    last = 0
    while assets := session.execute(query.where(Asset.id > last).limit(BATCH_ASSETS)).all():
        yield from timelines_of(session, fleet, cast(Sequence[Asset], assets), component)
        last = assets[-1].id


def sample_caveat(sample: float) -> Caveat:
    return warning("sample_of_assets", percent=100 * sample)


def load_histories(
    session: Session,
    fleet_id: int,
    sources: Sequence[str] | None,
    component: str | None = None,
    watch: Callable[[Timeline], None] | None = None,
    sample: float | None = None,
) -> tuple[Histories, list[Caveat]]:
    """All that a fit may use, with a column for each measurement among `sources`, or for every one.

    `watch` is shown each asset's timeline on the way.
    """
    fleet = session.get_one(Fleet, fleet_id)
    names = measurements_among(fleet, sources)
    lives: list[tuple[Timeline, Life]] = []
    parts: list[Histories] = []
    attributes: list[dict[str, Any]] = []
    counts = dict.fromkeys(_COUNTED, 0)
    components: set[str] = set()
    for timeline in fleet_timelines(session, fleet, component, sample):
        if watch:
            watch(timeline)
        if len(lives) >= BATCH_ASSETS:  # as columns they take a twentieth of the memory
            parts.append(as_columns(fleet, lives, names))
            lives = []
        components.update(timeline.asset.components)
        if component is None:
            counts["component_failures"] += sum(
                event.event == "failure" and event.component is not None for event in timeline.asset.events
            )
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
                attributes.append(_attributes_of(timeline, life))
    if component is not None and part_key(component) not in map(part_key, components):
        known = ", ".join(sorted(components)[:30]) or "none"
        raise Invalid("unknown_component", f"No event names the component '{component}' (they name: {known}).")
    caveats = [warning(code, count=count) for code, count in counts.items() if count]
    caveats += [sample_caveat(sample)] if sample else []
    if fleet.clock == "meter" and counts["records_unplaced"] and not (parts or lives):
        caveats.append(warning("no_meters"))
    return joined([*parts, as_columns(fleet, lives, names)], _attributes(attributes)), caveats


# What `load_histories` counts, in the order of its warnings.
_COUNTED = (
    "component_failures",
    "histories_excluded",
    "start_unknown",
    "missing_install",
    "missing_ending",
    "records_unplaced",
    "counter_unclear",
)


def measurements_among(fleet: Fleet, sources: Sequence[str] | None) -> list[str]:
    """The fleet's measurements among these; and those with a stated limit, which every policy heeds."""
    names = measurement_names(fleet)
    return (
        names if sources is None else [name for name in dict.fromkeys([*sources, *limits_of(fleet)]) if name in names]
    )


def as_columns(fleet: Fleet, lives: Sequence[tuple[Timeline, Life]], names: Sequence[str]) -> Histories:
    """These lives as the engine takes them. A measurement that the fleet does not have is a column of blanks."""
    index: list[int] = []
    ages: list[float] = []
    readings: list[dict[str, float]] = []
    services: list[tuple[int, float]] = []
    for number, (_, life) in enumerate(lives):
        last, start, entry_age = None, life.start, life.entry_age
        for usage, inspection in life.inspections:
            age = usage - start + entry_age  # as `age_at`, without a call for each of a million rows
            if age == last:  # parts of one inspection, or a sample sent again: the later value counts
                readings[-1] = readings[-1] | inspection.readings
            else:
                index.append(number)
                ages.append(last := age)
                readings.append(inspection.readings)
        services += [(number, age) for age in life.service_ages]

    known = {measurement["name"]: measurement for measurement in fleet.measurements}
    measurements = [known.get(name, {}) for name in names]
    columns = np.empty((len(ages), len(names)))
    for number, name in enumerate(names):
        columns[:, number] = np.fromiter(map(dict.get, readings, repeat(name), repeat(np.nan)), float, len(ages))
    counts = [life.count for _, life in lives]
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
        readings=columns,
        names=tuple(names),
        when_new=_floats([measurement.get("when_new") for measurement in measurements]),
        reset_by_service=np.array([each.get("reset_by_service", True) for each in measurements], dtype=bool),
        service_life=np.array([number for number, _ in services], dtype=np.int64),
        service_age=_floats([age for _, age in services]),
        attributes=_attributes([_attributes_of(*each) for each in lives]),
        count=_floats(counts) if max(counts, default=1) > 1 else None,
        tags={timeline.asset.id: timeline.asset.tag for timeline, _ in lives},
        limits=limits_of(fleet),
        operating=frozenset(name for name, each in known.items() if each.get("operating")),
    )


def limits_of(fleet: Fleet) -> dict[str, Limits]:
    fields = "fails_above", "fails_below", "alarm_above", "alarm_below"
    stated = {
        each["name"]: {name: each[name] for name in fields if each.get(name) is not None} for each in fleet.measurements
    }
    return {name: Limits(**limits) for name, limits in stated.items() if limits}


def _floats(values: Sequence[Any]) -> Floats:
    return np.array(values, dtype=float)  # None becomes NaN


def _sound_until(life: Life) -> float | None:
    failure = life.ended_by
    if not failure or failure.sound_until is None or failure.meter is None or failure.sound_until == failure.meter:
        return None
    return max(life.age - (failure.meter - failure.sound_until), life.entry_age)


def _attributes_of(timeline: Timeline, life: Life) -> dict[str, Any]:
    own = life.install and life.install.attributes
    return timeline.asset.attributes | own if own else timeline.asset.attributes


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
        for whole in timelines_of(session, fleet, assets):
            for number, (timeline, life) in enumerate(every_life(fleet, whole)):
                if (timeline.asset.id, number) < first:
                    continue
                if len(items) == paging.limit:
                    return Page(items=items, next=write_cursor([timeline.asset.id, number]))
                items.append(history_view(timeline, life))
    return Page(items=items, next=None)


def every_life(fleet: Fleet, whole: Timeline) -> list[tuple[Timeline, Life]]:
    return [(timeline, life) for timeline in part_timelines(fleet, whole) for life in timeline.lives]


def own_marks(timeline: Timeline, life: Life) -> list[EventRow]:
    """An event of the whole asset stands for the whole asset's life, and not for a part's."""
    return [mark for mark in life.boundaries if part_key(mark.component) == part_key(timeline.component)]


def history_view(timeline: Timeline, life: Life) -> HistoryOut:
    return HistoryOut(
        id=next((mark.id for mark in own_marks(timeline, life)), None),
        asset=timeline.asset.tag,
        component=timeline.component,
        entry_age=life.entry_age,
        age=life.age,
        ending=life.ending,
        mode=life.ended_by.mode if life.ended_by else None,
        inspections=len(life.inspections),
        start_date=life.install.date if life.install else None,
        end_date=life.ended_by.date if life.ended_by else None,
        excluded=life.excluded,
        count=life.count,
    )
