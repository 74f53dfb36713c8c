"""Changing an item's status, and the reasons for which it opens again by itself."""

from collections.abc import Collection
from datetime import datetime, time
from typing import Any, TypedDict

from sqlalchemy import update
from sqlalchemy.orm import Session

from wearline.core.fields import utc_now
from wearline.records.lives import Timeline
from wearline.records.rows import ENDINGS, part_key
from wearline.webhooks.outbox import notify
from wearline.worklist.schemas import ActionOut, Cause
from wearline.worklist.tables import Action, WorkItem

# The risk has risen once it is so many times what it was, and higher by so much. Less is noise, or a little ageing.
_RISEN_TIMES, _RISEN_BY = 1.25, 0.002
_WORSENING = "dont_replace", "no_advice", "replace"
_NOTES: dict[Cause, str] = {
    "life_ended": "The life that it was for has ended.",
    "deferral_ended": "The deferral has run out.",
    "risk_rose": "The risk has risen since it was deferred.",
}


class Basis(TypedDict):
    """How things stand with an asset. It is stored with an action."""

    lives: dict[str, int]  # by part, and under "" for the whole asset: the id of its latest install or ending
    decision: str
    risk: float | None


def basis_of(timeline: Timeline, decision: str, risk: float | None) -> Basis:
    boundaries = sorted(
        (usage, event.event == "install", event.id, part_key(event.component) or "")
        for event, usage in zip(timeline.asset.events, timeline.usages.events, strict=True)
        if usage is not None and event.event in ("install", *ENDINGS)
    )
    return {"lives": {part: event_id for *_, event_id, part in boundaries}, "decision": decision, "risk": risk}


def cause_to_reopen(action: Action, now: Basis, parts: Collection[str]) -> Cause | None:
    """`parts` are those that the policy covers. With none, a new life of any part counts."""
    then: dict[str, Any] = action.basis or {}
    watched = {"", *(parts or now["lives"])}
    if any(now["lives"].get(part) != then["lives"].get(part) for part in watched):
        return "life_ended"
    if action.until is None:
        return None
    if has_run_out(action):
        return "deferral_ended"
    is_worse = _WORSENING.index(now["decision"]) > _WORSENING.index(then["decision"])
    risk, before = now["risk"], then["risk"]
    has_risen = risk is not None and before is not None and risk > max(before * _RISEN_TIMES, before + _RISEN_BY)
    return "risk_rose" if is_worse or has_risen else None


def has_run_out(action: Action) -> bool:
    return action.until is not None and action.until <= utc_now().date()


def ends_at(action: Action) -> datetime | None:
    return datetime.combine(action.until, time()) if action.until else None


def reopen(session: Session, earlier: Action, tag: str, cause: Cause) -> None:
    about = {"fleet_id": earlier.fleet_id, "asset_id": earlier.asset_id}
    set_status(session, Action(**about, status="open", cause=cause, note=_NOTES[cause], by="Wearline"), tag)


def set_status(session: Session, action: Action, tag: str) -> ActionOut:
    """The caller holds the asset's lock, or the whole fleet's."""
    session.add(action)
    session.flush()
    # What became of the last life is no news of this one.
    shown = None if action.cause == "life_ended" else action.id
    session.execute(update(WorkItem).filter_by(asset_id=action.asset_id).values(status=action.status, action_id=shown))
    view = action_view(action, tag)
    notify(session, action.fleet_id, [("status.changed", view)])
    return view


def action_view(action: Action, tag: str) -> ActionOut:
    return ActionOut(asset=tag, **{name: getattr(action, name) for name in ActionOut.model_fields if name != "asset"})
