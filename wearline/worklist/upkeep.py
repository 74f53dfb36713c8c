"""Keeping the worklist in step with records and advice. The caller holds the assets' locks, or the whole fleet's."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wearline.db.bulk import BulkInsert
from wearline.db.sql import among, to_json
from wearline.policies.answers import Answers, ask_again
from wearline.policies.stored import parts_of
from wearline.records.histories import timelines_of
from wearline.records.lives import Timeline, timeline_of
from wearline.records.rows import highest_meters, part_key, read_records
from wearline.records.tables import Asset, Fleet
from wearline.worklist.figures import Figures, Recommendations, figures_for
from wearline.worklist.statuses import (
    Basis,
    basis_of,
    cause_to_reopen,
    decision_in,
    ended_by_mistake,
    ends_at,
    reopen,
    restore,
)
from wearline.worklist.tables import Action, WorkItem

_NEVER = date.max.toordinal() + 1
# The range of each decision's ranks. That of a "don't replace" includes the ordinal of its due date.
RANKS = {"replace": (0.0, 2.0), "no_advice": (2.0, 4.0), "dont_replace": (4.0, _NEVER + 5.0)}
# A "don't replace" ranks below this if it is pressing, whatever its due date.
PRESSING = RANKS["dont_replace"][0] + 1

_LISTED = select(WorkItem.asset_id, WorkItem.action_id, WorkItem.rank, WorkItem.due_date).where(
    among(WorkItem.asset_id)
)
_REMOVE = delete(WorkItem).where(among(WorkItem.asset_id))
_STORE = BulkInsert(WorkItem, f"asset_id fleet_id rank review_at {' '.join(Figures._fields)}", replacing=True)


def update_worklist(
    session: Session,
    fleet: Fleet,
    timelines: Sequence[Timeline],
    current: Recommendations,
    answers: Answers | None = None,
) -> None:
    """`current` has the advice that holds for those in service. It is empty if the fleet has no policy.

    Without the `answers` that the advice was made from, the policy is asked again from the states stored with it.
    """
    listed = [
        timeline for timeline in timelines if (timeline.asset.id in current if fleet.policy_id else timeline.in_service)
    ]
    figures = figures_for(session, fleet, listed, current, ask_again(session, current) if answers is None else answers)
    by_id = {timeline.asset.id: timeline for timeline in timelines}
    in_force = {}

    def basis(asset_id: int) -> Basis:
        return basis_of(by_id[asset_id], current.get(asset_id), figures[asset_id].risk)

    for before in session.connection().execute(_LISTED, {"ids": to_json([*by_id])}).all():
        timeline, own = by_id[before.asset_id], figures.get(before.asset_id)
        if own and decision_in(current.get(before.asset_id)) == "replace" and before.rank < RANKS["replace"][1]:
            figures[before.asset_id] = own._replace(due_date=_first_due_date(timeline, before.due_date, own.due_date))
        if before.action_id and (action := session.get_one(Action, before.action_id)).status != "open":
            parts = [part_key(part.component) or "" for part in parts_of(session, fleet.policy_id)]
            if cause := cause_to_reopen(action, basis(before.asset_id), parts) if own else "life_ended":
                reopen(session, action, timeline, cause, parts)
            else:
                in_force[before.asset_id] = action
    to_restore = ended_by_mistake(session, figures.keys() - in_force.keys(), basis)
    in_force |= to_restore
    rows = []
    for timeline in timelines:
        if (own := figures.get(asset_id := timeline.asset.id)) is not None:
            moments = [event.date for event in timeline.asset.planned]
            moments += [ends_at(in_force[asset_id])] if asset_id in in_force else []
            rank, review_at = _rank(current.get(asset_id), own), min(filter(None, moments), default=None)
            rows.append(
                own._asdict() | {"asset_id": asset_id, "fleet_id": fleet.id, "rank": rank, "review_at": review_at}
            )
    if rows:
        _STORE.run(session, rows)
    for asset_id, action in to_restore.items():  # only now is it sure to have a row
        restore(session, action, by_id[asset_id].asset.tag)
    if gone := [timeline.asset.id for timeline in timelines if timeline.asset.id not in figures]:
        session.connection().execute(_REMOVE, {"ids": to_json(gone)})


def list_unadvised(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> None:
    """The worklist of a fleet with no policy. Inspections are read only where events do not show what is in service."""
    timelines = [timeline_of(fleet, records) for records in read_records(session, assets, with_inspections=False)]
    shown = {timeline.asset.id: timeline for timeline in timelines if timeline.in_service and not timeline.unplaced}
    ended = [
        timeline
        for timeline in timelines
        if timeline.lives and timeline.asset.id not in shown and _goes_by_meter(fleet, timeline)
    ]
    reached = highest_meters(session, [timeline.asset.id for timeline in ended])
    shown |= {
        timeline.asset.id: timeline
        for timeline in ended
        if reached.get(timeline.asset.id, 0.0) <= timeline.lives[-1].end
    }
    others = timelines_of(session, fleet, [asset for asset in assets if asset.id not in shown])
    update_worklist(session, fleet, [*shown.values(), *others], {})


def _goes_by_meter(fleet: Fleet, timeline: Timeline) -> bool:
    """Whether each event has a meter that is its usage, so that no inspection can move it."""
    has_meters = all(event.meter is not None for event in timeline.asset.events)
    return fleet.clock == "meter" and has_meters and not timeline.usages.changes


def _first_due_date(timeline: Timeline, earlier: date | None, latest: date | None) -> date | None:
    """A second "replace" in one life does not put its due date off."""
    installs = (event.date or event.recorded_at for event in timeline.asset.events if event.event == "install")
    began = max(installs, default=datetime.min).date()
    return min(earlier, latest) if earlier and latest and earlier >= began else latest


def _rank(stored: Mapping[str, Any] | None, figures: Figures) -> float:
    """By decision, then by the day on which it falls due, and then by the chance of failure.

    A high risk goes ahead of every date. So does a replacement planned before the next inspection, if it has no date.
    """
    decision = decision_in(stored)
    if stored is None:  # after the assets that a policy cannot judge, which an inspection would put right
        return RANKS[decision][0] + 1.5
    advice, days = stored["advice"], 0
    is_pressing = "high_risk" in advice["flags"] or (advice.get("replace_in") is not None and not figures.due_date)
    if decision == "dont_replace" and not is_pressing:
        days = figures.due_date.toordinal() if figures.due_date else _NEVER
    return float(RANKS[decision][0] + days + (1 - (advice.get("failure_probability") or 0.0)) / 2)
