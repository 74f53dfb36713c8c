"""Changing an item's status, and the reasons for which it opens again by itself."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime, time
from typing import Any, TypedDict

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from wearline.core.fields import utc_now
from wearline.db.sql import among, to_json
from wearline.records.lives import Timeline
from wearline.records.rows import ENDINGS, part_key
from wearline.records.tables import Inspection
from wearline.webhooks.outbox import notify
from wearline.worklist.schemas import ActionOut, Cause
from wearline.worklist.tables import Action, WorkItem

# The risk counts as risen once it is higher by both this factor and this amount. Less is noise, or a little ageing.
_RISEN_TIMES, _RISEN_BY = 1.25, 0.002
_WORSENING = "dont_replace", "no_advice", "replace"
_NOTES: dict[Cause, str] = {
    "life_ended": "The life that it was for has ended.",
    "deferral_ended": "The deferral has run out.",
    "risk_rose": "The risk has risen since it was deferred.",
}
_LATEST = select(func.max(Action.id)).where(among(Action.asset_id)).group_by(Action.asset_id)
_ENDED = select(Action.asset_id, Action.cause, Action.basis).where(
    Action.id.in_(_LATEST), Action.cause.in_(["life_ended", "risk_rose"])
)


class Basis(TypedDict):
    """An asset's lives, advice and risk. It is stored with an action, to tell later whether they have changed."""

    lives: dict[str, int]  # by part, and under "" for the whole asset: the id of its latest install or ending
    decision: str
    risk: float | None
    called: list[str]  # the parts and failure modes for which the advice is "replace"
    past_limit: bool


def decision_in(stored: Mapping[str, Any] | None) -> str:
    return str(stored["advice"]["decision"]) if stored else "no_advice"


def basis_of(timeline: Timeline, stored: Mapping[str, Any] | None, risk: float | None) -> Basis:
    """`stored` is the asset's current recommendation, if it has one."""
    parts = (stored["advice"].get("parts") or [stored["advice"]]) if stored else []
    boundaries = sorted(
        (usage, event.event == "install", event.id, part_key(event.component) or "")
        for event, usage in zip(timeline.asset.events, timeline.usages.events, strict=True)
        if usage is not None and event.event in ("install", *ENDINGS)
    )
    return {
        "lives": {part: event_id for *_, event_id, part in boundaries},
        "decision": decision_in(stored),
        "risk": risk,
        "called": [
            f"{part.get('component') or ''}/{part.get('mode') or ''}" for part in parts if part["decision"] == "replace"
        ],
        "past_limit": stored is not None and "past_limit" in stored["advice"]["flags"],
    }


def cause_to_reopen(action: Action, now: Basis, parts: Collection[str]) -> Cause | None:
    """`parts` are those that the policy covers. With none, a new life of any part counts."""
    then: dict[str, Any] = action.basis or {}
    if not _are_same_lives(then, now, parts):
        return "life_ended"
    if action.until is None:
        return None
    if has_run_out(action):
        return "deferral_ended"
    return "risk_rose" if _is_worse(then, now) else None


def _are_same_lives(then: Mapping[str, Any], now: Basis, parts: Collection[str]) -> bool:
    return all(now["lives"].get(part) == then["lives"].get(part) for part in {"", *(parts or now["lives"])})


def _is_worse(then: Mapping[str, Any], now: Basis) -> bool:
    risk, before = now["risk"], then["risk"]
    if risk is None:
        has_risen = False
    elif before is None:  # it was deferred without knowing what was at stake
        has_risen = now["decision"] == "replace"
    else:
        has_risen = risk > max(before * _RISEN_TIMES, before + _RISEN_BY)
    return (
        has_risen
        or _WORSENING.index(now["decision"]) > _WORSENING.index(then["decision"])
        or (now["past_limit"] and not then.get("past_limit"))
        or not set(now["called"]) <= set(then.get("called", now["called"]))
    )


def ended_by_mistake(session: Session, asset_ids: Collection[int], basis: Callable[[int], Basis]) -> dict[int, Action]:
    """By asset, the order or deferral that was ended by an ending or a reading which has since been removed."""
    found = {}
    for asset_id, cause, then in session.connection().execute(_ENDED, {"ids": to_json([*asset_ids])}).all():
        if not then:
            continue
        if cause == "life_ended":
            is_undone = _are_same_lives(then, basis(asset_id), then["parts"])
        else:  # a risk that has merely fallen again brings nothing back
            left = select(Inspection.id).filter_by(id=then["inspection"], asset_id=asset_id, excluded=None)
            is_undone = then["inspection"] is not None and session.scalar(left) is None
        if is_undone:
            earlier = session.get_one(Action, then["action"])
            if cause_to_reopen(earlier, basis(asset_id), then["parts"]) is None:
                found[asset_id] = earlier
    return found


def has_run_out(action: Action) -> bool:
    return action.until is not None and action.until <= utc_now().date()


def ends_at(action: Action) -> datetime | None:
    return datetime.combine(action.until, time()) if action.until else None


def reopen(session: Session, earlier: Action, timeline: Timeline, cause: Cause, parts: Collection[str]) -> None:
    # What `ended_by_mistake` goes by.
    basis = {"action": earlier.id, "lives": (earlier.basis or {})["lives"], "parts": [*parts]}
    basis["inspection"] = max((inspection.id for inspection in timeline.asset.inspections), default=None)
    about = {"fleet_id": earlier.fleet_id, "asset_id": earlier.asset_id, "basis": basis}
    set_status(
        session, Action(**about, status="open", cause=cause, note=_NOTES[cause], by="Wearline"), timeline.asset.tag
    )


def restore(session: Session, earlier: Action, tag: str) -> None:
    kept = ("fleet_id", "asset_id", "status", "work_order", "until", "note", "by", "basis")
    set_status(session, Action(**{name: getattr(earlier, name) for name in kept}, cause="record_undone"), tag)


def set_status(session: Session, action: Action, tag: str) -> ActionOut:
    """The caller holds the asset's lock, or the whole fleet's."""
    session.add(action)
    session.flush()
    # The new life's item does not show the action that closed the last life's.
    shown = None if action.cause == "life_ended" else action.id
    session.execute(update(WorkItem).filter_by(asset_id=action.asset_id).values(status=action.status, action_id=shown))
    view = action_view(action, tag)
    notify(session, action.fleet_id, [("status.changed", view)])
    return view


def action_view(action: Action, tag: str) -> ActionOut:
    return ActionOut(asset=tag, **{name: getattr(action, name) for name in ActionOut.model_fields if name != "asset"})
