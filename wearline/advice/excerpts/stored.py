"""Making an asset's excerpt, and reading the asset through it."""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import Any, TypedDict, cast

import orjson
from sqlalchemy import bindparam, update
from sqlalchemy.orm import Session

from engine.rules.policy import Policy
from wearline.advice.excerpts.choosing import REVISION, usages_to_keep
from wearline.advice.excerpts.order import MeterLimit, limit_after, limit_if_orderly
from wearline.advice.warnings.cases import case_of
from wearline.core.version import VERSION
from wearline.db.sql import among, to_json
from wearline.policies.stored import by_rule, deciding_policy, parts_of
from wearline.records.histories import timelines_of
from wearline.records.lives import Timeline, timeline_from, timeline_of
from wearline.records.rows import EventRow, RecordRow, read_chosen
from wearline.records.tables import Asset, Event, Fleet, Inspection

_FEWEST_RECORDS = 200  # of an asset for which an excerpt pays

Added = Mapping[int, Sequence[Event | Inspection]]  # by asset id, in the order in which they were stored


class Excerpt(TypedDict):
    made_for: str  # a digest of the release, the policy and the fleet's settings
    events: list[int]
    inspections: list[int]
    usages: str  # a digest of its records' usages, as worked out from all the asset's records
    fastest: float  # these two are its `MeterLimit`
    steps_left: int | None


_FORGET = update(Asset).where(among(Asset.id), Asset.excerpt.is_not(None)).values(excerpt=None)
_KEEP = update(Asset).where(Asset.id == bindparam("asset"))


def forget_excerpts(session: Session, assets: Sequence[Asset]) -> None:
    """Here and below, the caller holds the assets' locks or the whole fleet's."""
    if assets:
        session.connection().execute(_FORGET, {"ids": to_json([asset.id for asset in assets])})


def make_excerpts(session: Session, fleet: Fleet, timelines: Sequence[Timeline]) -> None:
    """Make one for each asset that has enough records in good order. The timelines must be of all its records."""
    for timeline in timelines:
        if (count := len(timeline.asset.events) + len(timeline.asset.inspections)) < _FEWEST_RECORDS:
            continue
        parts = _parts(session, fleet, timeline)
        if not timeline.lives or not all(policy.predictor.renews and own.lives for policy, own in parts):
            continue
        kept = _kept(fleet, timeline, parts)
        cases = [case_of(fleet, policy, own, own.lives[-1]) for policy, own in parts]
        if len(kept) <= count / 2 and (limit := limit_if_orderly(fleet, timeline, cases)):
            _store(session, fleet, timeline, kept, limit)


def timelines_after(session: Session, fleet: Fleet, assets: Sequence[Asset], added: Added) -> list[Timeline]:
    """The timelines to advise on after a post: from an excerpt where it still holds, or else from all the records.

    An asset that is not in `added` may have had any change.
    """
    found: dict[int, Timeline] = {}
    excerpts = {
        asset.id: cast(Excerpt, asset.excerpt)
        for asset in assets
        if asset.id in added and asset.excerpt and asset.excerpt["made_for"] == _made_for(fleet)
    }
    events, inspections = [], []
    for asset_id, excerpt in excerpts.items():
        events += [*excerpt["events"], *(record.id for record in added[asset_id] if isinstance(record, Event))]
        inspections += [
            *excerpt["inspections"],
            *(record.id for record in added[asset_id] if isinstance(record, Inspection)),
        ]
    for records in read_chosen(session, [asset for asset in assets if asset.id in excerpts], events, inspections):
        timeline = timeline_of(fleet, records)
        if _extend(session, fleet, excerpts[records.id], timeline, added[records.id]):
            found[records.id] = timeline
    others = [asset for asset in assets if asset.id not in found]
    forget_excerpts(session, [asset for asset in others if asset.excerpt])
    make_excerpts(session, fleet, whole := timelines_of(session, fleet, others))
    found |= {timeline.asset.id: timeline for timeline in whole}
    return [found[asset.id] for asset in assets]


def _extend(
    session: Session, fleet: Fleet, excerpt: Excerpt, timeline: Timeline, posted: Sequence[Event | Inspection]
) -> bool:
    """Bring the excerpt up to date, if it still holds. The timeline is of its records and those just posted."""
    earlier = {(isinstance(record, EventRow), record.id): (usage, record) for usage, record in timeline.placed}
    new = [pair for record in posted if (pair := earlier.pop((isinstance(record, Event), record.id), None))]
    if len(new) < len(posted) or _usages(timeline, [*earlier.values()]) != excerpt["usages"]:
        return False
    parts, limit = _parts(session, fleet, timeline), MeterLimit(excerpt["fastest"], excerpt["steps_left"])
    if after := limit_after(fleet, timeline, [*earlier.values()], new, limit, [policy for policy, _ in parts]):
        _store(session, fleet, timeline, _kept(fleet, timeline, parts), after)
    return after is not None


def _parts(session: Session, fleet: Fleet, whole: Timeline) -> list[tuple[Policy, Timeline]]:
    """Each rule of the active policy, with the timeline of the component that it is about."""
    if fleet.policy_id is None:
        return []
    return [
        (
            deciding_policy(session, fleet.policy_id, part),
            timeline_from(whole.asset, whole.usages, part.component) if part.component else whole,
        )
        for part, *_ in by_rule(parts_of(session, fleet.policy_id))
    ]


def _kept(fleet: Fleet, timeline: Timeline, parts: list[tuple[Policy, Timeline]]) -> list[tuple[float, RecordRow]]:
    usages = usages_to_keep(fleet, timeline, parts)
    return [pair for pair in timeline.placed if pair[0] in usages]


def _store(
    session: Session, fleet: Fleet, timeline: Timeline, kept: list[tuple[float, RecordRow]], limit: MeterLimit
) -> None:
    events = [*timeline.asset.planned, *(record for _, record in kept if isinstance(record, EventRow))]
    excerpt: Excerpt = {
        "made_for": _made_for(fleet),
        "events": [event.id for event in events],
        "inspections": [record.id for _, record in kept if not isinstance(record, EventRow)],
        "usages": _usages(timeline, kept),
        "fastest": limit.fastest,
        "steps_left": limit.steps_left,
    }
    session.connection().execute(_KEEP, {"asset": timeline.asset.id, "excerpt": excerpt})


def _made_for(fleet: Fleet) -> str:
    """Other code may look at other records, so it makes its own excerpts."""
    return _digest(
        [VERSION, REVISION, fleet.policy_id, fleet.clock, fleet.age_unit, fleet.stale_after, fleet.measurements]
    )


def _usages(timeline: Timeline, placed: list[tuple[float, RecordRow]]) -> str:
    """A digest that changes if a later record moves one of these, planned work falls due or the meter is changed."""
    return _digest([len(timeline.usages.changes), [usage for usage, _ in placed]])


def _digest(content: list[Any]) -> str:
    return blake2b(orjson.dumps(content, option=orjson.OPT_SORT_KEYS), digest_size=16).hexdigest()
