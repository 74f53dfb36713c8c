"""Keeping each asset's stored advice in step with its records and the active policy."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from pydantic import BaseModel
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from engine.arrays import Progress, ignore_progress
from wearline.advice.alerts import alert_of, is_newly_due
from wearline.advice.assessment import OUT_OF_SERVICE, assess
from wearline.advice.excerpts.stored import forget_excerpts, make_excerpts
from wearline.advice.lapsing import review_at
from wearline.advice.recommendations import recommendation_view
from wearline.advice.schemas import RecommendationOut
from wearline.advice.steps import Advice
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.fields import utc_now
from wearline.db.bulk import BulkInsert
from wearline.db.sql import among, in_chunks, to_json
from wearline.records.histories import BATCH_ASSETS, timelines_of
from wearline.records.lives import Timeline
from wearline.records.tables import Asset, Fleet
from wearline.webhooks.outbox import notify
from wearline.webhooks.schemas import Topic
from wearline.worklist.upkeep import list_unadvised, update_worklist

_RECOMMENDATIONS = Recommendation.__table__
_CURRENT = (
    select(_RECOMMENDATIONS)
    .join(CurrentAdvice, CurrentAdvice.recommendation_id == Recommendation.id)
    .where(among(CurrentAdvice.asset_id))
)
_RETIRE = delete(CurrentAdvice).where(among(CurrentAdvice.asset_id))
_INSERT = BulkInsert(
    Recommendation, "fleet_id policy_id created_at asset_id advice condition", returning=("asset_id", "id")
)
_MAKE_CURRENT = BulkInsert(
    CurrentAdvice, "asset_id fleet_id recommendation_id decision urgency lapses_at", replacing=True
)
_WITHDRAWN = Advice({"decision": "no_advice", "reason": "The fleet has no active policy.", "flags": ["no_policy"]})


def refresh_advice(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> None:
    """Call this after any change to these assets' records, holding their locks or the whole fleet's."""
    forget_excerpts(session, assets)
    if fleet.policy_id is None:
        _withdraw(session, fleet, assets)
        list_unadvised(session, fleet, assets)
    else:
        timelines = timelines_of(session, fleet, assets)
        make_excerpts(session, fleet, timelines)
        _advise(session, fleet, timelines)


def refresh_assets(session: Session, fleet: Fleet, ids: Collection[int], progress: Progress) -> None:
    """As `refresh_advice`, for any number of assets."""
    for number, chunk in enumerate(in_chunks(sorted(ids), BATCH_ASSETS)):
        progress(number * BATCH_ASSETS / len(ids))
        refresh_advice(session, fleet, session.scalars(select(Asset).where(Asset.id.in_(chunk))).all())


def refresh_fleet(session: Session, fleet: Fleet, progress: Progress = ignore_progress) -> None:
    refresh_assets(session, fleet, session.scalars(select(Asset.id).where(Asset.fleet_id == fleet.id)).all(), progress)


def advise_on(session: Session, fleet: Fleet, timelines: Sequence[Timeline]) -> dict[int, RecommendationOut]:
    """The current advice by asset id, for those in service. Only advice that has changed is stored."""
    tags = {timeline.asset.id: timeline.asset.tag for timeline in timelines}
    current = _advise(session, fleet, timelines)
    return {asset_id: recommendation_view(session, row, tags[asset_id]) for asset_id, row in current.items()}


def _advise(session: Session, fleet: Fleet, timelines: Sequence[Timeline]) -> dict[int, Any]:
    if fleet.policy_id is None or not timelines:
        update_worklist(session, fleet, timelines, {})
        return {}
    tags = {timeline.asset.id: timeline.asset.tag for timeline in timelines}
    current = _stored_advice(session, tags)
    assessed = assess(session, fleet, fleet.policy_id, timelines)
    changed = {
        asset_id: advice
        for asset_id, advice in assessed.items()
        if not _is_unchanged(current.get(asset_id), fleet.policy_id, advice)
    }
    # One last recommendation tells those who follow the feed that the earlier advice no longer holds.
    retired = dict.fromkeys(current.keys() - assessed.keys(), OUT_OF_SERVICE)

    stored = _store(session, fleet, fleet.policy_id, changed | retired)
    _make_current(session, fleet, changed, stored)
    if stored:
        notify(session, fleet.id, _messages(session, fleet, stored, current, tags))
    if retired:
        session.connection().execute(_RETIRE, {"ids": to_json([*retired])})
    current = {asset_id: stored.get(asset_id) or current[asset_id] for asset_id in assessed}
    answers = {asset_id: advice.answers for asset_id, advice in assessed.items()}
    update_worklist(session, fleet, timelines, current, answers)
    return current


def _withdraw(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> None:
    """A fleet with no policy has advice only if its first activation was taken back. The feed is told of its end."""
    tags = {asset.id: asset.tag for asset in assets}
    current = _stored_advice(session, tags)
    for policy_id in {row["policy_id"] for row in current.values()}:
        own = {asset_id: _WITHDRAWN for asset_id, row in current.items() if row["policy_id"] == policy_id}
        notify(session, fleet.id, _messages(session, fleet, _store(session, fleet, policy_id, own), current, tags))
        session.connection().execute(_RETIRE, {"ids": to_json([*own])})


def refresh_worklist(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> tuple[list[Timeline], dict[int, Any]]:
    """Rebuild these assets' worklist items from their stored advice, and return their timelines and that advice.

    An asset is advised again only if its advice is not from the active policy.
    """
    ids = [asset.id for asset in assets]
    current = _stored_advice(session, ids)
    if waiting := [asset for asset in assets if current.get(asset.id, {}).get("policy_id") != fleet.policy_id]:
        refresh_advice(session, fleet, waiting)
        current = _stored_advice(session, ids)
    timelines = timelines_of(session, fleet, assets)
    update_worklist(session, fleet, timelines, current)
    return timelines, current


def _stored_advice(session: Session, asset_ids: Collection[int]) -> dict[int, Any]:
    rows = session.connection().execute(_CURRENT, {"ids": to_json([*asset_ids])})
    return {row["asset_id"]: row for row in rows.mappings()}


def _messages(
    session: Session, fleet: Fleet, stored: dict[int, Any], before: dict[int, Any], tags: dict[int, str]
) -> Iterator[tuple[Topic, BaseModel]]:
    newly_due = []
    for asset_id, row in stored.items():
        view = recommendation_view(session, row, tags[asset_id])
        yield "recommendation.changed", view
        if asset_id not in before or before[asset_id]["advice"]["decision"] != view.decision:
            yield "decision.changed", view
        if is_newly_due(before.get(asset_id, {}).get("advice"), row["advice"]):
            newly_due.append(view)
    if newly_due:
        yield "replace.new", alert_of(fleet, newly_due)


def _is_unchanged(stored: Any, policy_id: int, advice: Advice) -> bool:
    """Empty fields count as absent, since an earlier version may have left them out."""
    if stored is None or stored["policy_id"] != policy_id:
        return False
    old, new = (
        {name: value for name, value in fields.items() if value not in (None, [])}
        for fields in (stored["advice"], advice.fields)
    )
    old.pop("lapsed_from", None)
    return old == new


def _store(session: Session, fleet: Fleet, policy_id: int, of_assets: dict[int, Advice]) -> dict[int, dict[str, Any]]:
    shared: dict[str, Any] = {"fleet_id": fleet.id, "policy_id": policy_id, "created_at": utc_now()}
    rows = {
        asset_id: shared | {"asset_id": asset_id, "advice": advice.fields, "condition": advice.condition}
        for asset_id, advice in of_assets.items()
    }
    if rows:
        for asset_id, recommendation_id in _INSERT.run(session, [*rows.values()]):
            rows[asset_id]["id"] = recommendation_id
    return rows


def _make_current(session: Session, fleet: Fleet, of_assets: dict[int, Advice], stored: dict[int, Any]) -> None:
    if not of_assets:
        return
    _MAKE_CURRENT.run(
        session,
        [
            {
                "asset_id": asset_id,
                "fleet_id": fleet.id,
                "recommendation_id": stored[asset_id]["id"],
                "decision": advice.fields["decision"],
                "urgency": advice.urgency,
                "lapses_at": review_at(advice.fields),
            }
            for asset_id, advice in of_assets.items()
        ],
    )
