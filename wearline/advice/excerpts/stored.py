"""Making an asset's excerpt, and reading the asset through it."""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import Any, TypedDict, cast

import orjson
from sqlalchemy.orm import Session

from engine.advice.adviser import Adviser
from wearline.advice.doubts.cases import case_of
from wearline.advice.excerpts.choosing import usages_to_keep
from wearline.advice.excerpts.order import Pace, pace_after, pace_if_orderly
from wearline.policies.stored import load_adviser, parts_of
from wearline.records.histories import timelines_of
from wearline.records.lives import Timeline, timeline_from, timeline_of
from wearline.records.rows import EventRow, RecordRow, read_chosen
from wearline.records.tables import Asset, Event, Fleet, Inspection

FEWEST_RECORDS = 200  # of an asset for which an excerpt pays
_VERSION = 1  # raise it when advice comes to look at other records, and stored excerpts are made anew

# Each part of the active policy, with the component that it is about.
Advisers = Sequence[tuple[Adviser, str | None]]


class Excerpt(TypedDict):
    made_for: str  # a digest of the policy and the fleet's settings
    events: list[int]
    inspections: list[int]
    usages: str  # a digest of those that its records have among all the asset's
    fastest: float  # these two are its `Pace`
    steps_left: int | None


def renew_excerpts(session: Session, fleet: Fleet, assets: Sequence[Asset], timelines: Sequence[Timeline]) -> None:
    """From the timelines of all their records. The caller holds the assets' locks, or the whole fleet's."""
    for asset, timeline in zip(assets, timelines, strict=True):
        if (count := len(timeline.asset.events) + len(timeline.asset.inspections)) < FEWEST_RECORDS:
            forget_excerpt(asset)
            continue
        advisers = _advisers(session, fleet)
        parts = [(adviser, _of_part(timeline, component)) for adviser, component in advisers]
        cases = [case_of(fleet, adviser, own, own.lives[-1]) for adviser, own in parts if own.lives]
        can_be_cut = timeline.lives and len(cases) == len(parts) and all(adviser.renews for adviser, _ in advisers)
        kept = _kept(fleet, timeline, advisers) if can_be_cut else []
        pace = pace_if_orderly(fleet, timeline, cases) if can_be_cut and len(kept) <= count / 2 else None
        asset.excerpt = _excerpt(fleet, timeline, kept, pace) if pace else None


def forget_excerpt(asset: Asset) -> None:
    if asset.excerpt is not None:  # an assignment alone would have the session look the asset over
        asset.excerpt = None


def timelines_after(
    session: Session, fleet: Fleet, assets: Sequence[Asset], posted: Mapping[int, Sequence[Event | Inspection]]
) -> list[Timeline]:
    """Timelines that are good for advice, once these records have been added. They come by asset id, in order."""
    found: dict[int, Timeline] = {}
    if cut := [each for each in assets if each.excerpt and each.excerpt["made_for"] == _made_for(fleet)]:
        events, inspections = [], []
        for asset in cut:
            excerpt, new = cast(Excerpt, asset.excerpt), posted.get(asset.id, ())
            events += [*excerpt["events"], *(each.id for each in new if isinstance(each, Event))]
            inspections += [*excerpt["inspections"], *(each.id for each in new if isinstance(each, Inspection))]
        for asset, records in zip(cut, read_chosen(session, cut, events, inspections), strict=True):
            if _carry_on(session, fleet, asset, timeline := timeline_of(fleet, records), posted.get(asset.id, ())):
                found[asset.id] = timeline
    if others := [each for each in assets if each.id not in found]:
        whole = timelines_of(session, fleet, others)
        renew_excerpts(session, fleet, others, whole)
        found |= {each.asset.id: each for each in whole}
    return [found[each.id] for each in assets]


def _carry_on(
    session: Session, fleet: Fleet, asset: Asset, timeline: Timeline, posted: Sequence[Event | Inspection]
) -> bool:
    """Bring the excerpt up to date, if it still holds. The timeline is of its records and those just posted."""
    excerpt, advisers = cast(Excerpt, asset.excerpt), _advisers(session, fleet)
    earlier = {(isinstance(record, EventRow), record.id): (usage, record) for usage, record in timeline.placed}
    new = [pair for each in posted if (pair := earlier.pop((isinstance(each, Event), each.id), None))]
    if len(new) < len(posted) or _usages(timeline, [*earlier.values()]) != excerpt["usages"]:
        return False
    pace = Pace(excerpt["fastest"], excerpt["steps_left"])
    if not (after := pace_after(fleet, timeline, [*earlier.values()], new, pace, [each for each, _ in advisers])):
        return False
    asset.excerpt = _excerpt(fleet, timeline, _kept(fleet, timeline, advisers), after)
    return True


def _advisers(session: Session, fleet: Fleet) -> Advisers:
    return [(load_adviser(session, part.policy), part.component) for part in parts_of(session, fleet.policy_id)]


def _of_part(whole: Timeline, component: str | None) -> Timeline:
    return timeline_from(whole.asset, whole.usages, component) if component else whole


def _kept(fleet: Fleet, timeline: Timeline, advisers: Advisers) -> list[tuple[float, RecordRow]]:
    usages = usages_to_keep(fleet, timeline, [(each, _of_part(timeline, component)) for each, component in advisers])
    return [pair for pair in timeline.placed if pair[0] in usages]


def _excerpt(fleet: Fleet, timeline: Timeline, kept: list[tuple[float, RecordRow]], pace: Pace) -> dict[str, Any]:
    events = [*timeline.asset.planned, *(each for _, each in kept if isinstance(each, EventRow))]
    excerpt: Excerpt = {
        "made_for": _made_for(fleet),
        "events": [each.id for each in events],
        "inspections": [each.id for _, each in kept if not isinstance(each, EventRow)],
        "usages": _usages(timeline, kept),
        "fastest": pace.fastest,
        "steps_left": pace.steps_left,
    }
    return dict(excerpt)


def _made_for(fleet: Fleet) -> str:
    return _digest([_VERSION, fleet.policy_id, fleet.clock, fleet.age_unit, fleet.stale_after, fleet.measurements])


def _usages(timeline: Timeline, placed: list[tuple[float, RecordRow]]) -> str:
    """It changes if a later record moves one of these, or planned work falls due, or the meter is changed."""
    return _digest([len(timeline.usages.changes), [usage for usage, _ in placed]])


def _digest(content: list[Any]) -> str:
    return blake2b(orjson.dumps(content, option=orjson.OPT_SORT_KEYS), digest_size=16).hexdigest()
