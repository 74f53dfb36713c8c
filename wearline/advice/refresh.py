"""Keeping each asset's stored advice in step with its records and the active policy."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, cast

from pydantic import BaseModel
from sqlalchemy import Select, Table, delete, insert, select
from sqlalchemy.orm import Session

from engine.arrays import Progress, ignore_progress
from wearline.advice.alerts import alert_of, is_new_call
from wearline.advice.assessment import OUT_OF_SERVICE, assess
from wearline.advice.lapsing import review_at
from wearline.advice.recommendations import recommendation_view
from wearline.advice.schemas import RecommendationOut
from wearline.advice.steps import Advice
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.fields import utc_now
from wearline.db.database import Database
from wearline.db.sql import PerDatabase, among, in_chunks, to_json
from wearline.records.assets import lock_assets
from wearline.records.fleets import lock_fleet
from wearline.records.histories import BATCH_ASSETS, timelines_of
from wearline.records.lives import Timeline
from wearline.records.tables import Asset, Fleet
from wearline.webhooks.outbox import notify
from wearline.webhooks.schemas import Topic
from wearline.worklist.tables import WorkItem
from wearline.worklist.upkeep import list_unadvised, update_worklist

_RECOMMENDATIONS = Recommendation.__table__
_CURRENT = (
    select(_RECOMMENDATIONS)
    .join(CurrentAdvice, CurrentAdvice.recommendation_id == Recommendation.id)
    .where(among(CurrentAdvice.asset_id))
)
_INSERT = insert(cast(Table, _RECOMMENDATIONS)).returning(_RECOMMENDATIONS.c.asset_id, _RECOMMENDATIONS.c.id)


def _upsert_current(insert: Any) -> Any:
    statement = insert(CurrentAdvice.__table__)
    replaced = {name: statement.excluded[name] for name in ("recommendation_id", "decision", "urgency", "lapses_at")}
    return statement.on_conflict_do_update(index_elements=["asset_id"], set_=replaced)


_MAKE_CURRENT = PerDatabase(_upsert_current)


def refresh_advice(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> None:
    """Call this after any change to these assets' records, holding their locks or the whole fleet's."""
    if fleet.policy_id is None:
        list_unadvised(session, fleet, assets)
    else:
        advise_on(session, fleet, timelines_of(session, fleet, assets))


def refresh_assets(session: Session, fleet: Fleet, ids: Collection[int], progress: Progress) -> None:
    """As `refresh_advice`, for any number of assets."""
    for number, chunk in enumerate(in_chunks(sorted(ids), BATCH_ASSETS)):
        progress(number * BATCH_ASSETS / len(ids))
        refresh_advice(session, fleet, session.scalars(select(Asset).where(Asset.id.in_(chunk))).all())


def refresh_fleet(session: Session, fleet: Fleet, progress: Progress = ignore_progress) -> None:
    refresh_assets(session, fleet, session.scalars(select(Asset.id).where(Asset.fleet_id == fleet.id)).all(), progress)


def advise_on(session: Session, fleet: Fleet, timelines: Sequence[Timeline]) -> dict[int, RecommendationOut]:
    """The current advice by asset id, for those in service. Only advice that has changed is stored."""
    if fleet.policy_id is None or not timelines:
        update_worklist(session, fleet, timelines, {})
        return {}
    connection = session.connection()
    tags = {timeline.asset.id: timeline.asset.tag for timeline in timelines}
    current = current_advice(session, tags)
    assessed = assess(session, fleet, fleet.policy_id, timelines)
    changed = {
        asset_id: advice
        for asset_id, advice in assessed.items()
        if not _stands(current.get(asset_id), fleet.policy_id, advice)
    }
    # One last recommendation tells those who follow the feed that the earlier advice no longer holds.
    retired = dict.fromkeys(current.keys() - assessed.keys(), OUT_OF_SERVICE)

    stored = _store(session, fleet, changed | retired)
    _make_current(session, fleet, changed, stored)
    if stored:
        notify(session, fleet.id, _messages(session, fleet, stored, current, tags))
    current |= stored
    if retired:
        connection.execute(delete(CurrentAdvice).where(CurrentAdvice.asset_id.in_(retired)))
    update_worklist(session, fleet, timelines, {asset_id: current[asset_id] for asset_id in assessed})
    return {asset_id: recommendation_view(session, current[asset_id], tags[asset_id], True) for asset_id in assessed}


def review_advice(database: Database) -> None:
    """Periodic work: advice changes with time too, as a "don't replace" lapses or planned work falls due."""
    due = select(CurrentAdvice.fleet_id, Asset.tag).join(Asset).where(CurrentAdvice.lapses_at <= utc_now())
    while _review(database, due.order_by(CurrentAdvice.lapses_at), refresh_advice) == BATCH_ASSETS:
        pass


def review_worklist(database: Database) -> None:
    """Periodic work: deferrals run out, and the items of an upgraded database need their figures. No advice changes."""

    def update(session: Session, fleet: Fleet, assets: Sequence[Asset]) -> None:
        current = current_advice(session, [asset.id for asset in assets])
        update_worklist(session, fleet, timelines_of(session, fleet, assets), current)

    due = select(WorkItem.fleet_id, Asset.tag).join(Asset).where(WorkItem.review_at <= utc_now())
    _review(database, due.order_by(WorkItem.review_at), update)


def _review(
    database: Database, due: Select[int, str], refresh: Callable[[Session, Fleet, Sequence[Asset]], None]
) -> int:
    """Refresh one batch of the assets that `due` names by fleet and tag, and count them."""
    with database.read() as session:
        found = session.execute(due.limit(BATCH_ASSETS)).all()
    for fleet_id in {row.fleet_id for row in found}:
        with database.write() as session:
            fleet = lock_fleet(session, fleet_id)
            assets = lock_assets(session, fleet, [row.tag for row in found if row.fleet_id == fleet_id])
            refresh(session, fleet, list(assets.values()))
    return len(found)


def current_advice(session: Session, asset_ids: Collection[int]) -> dict[int, Any]:
    rows = session.connection().execute(_CURRENT, {"ids": to_json([*asset_ids])})
    return {row["asset_id"]: row for row in rows.mappings()}


def _messages(
    session: Session, fleet: Fleet, stored: dict[int, Any], before: dict[int, Any], tags: dict[int, str]
) -> Iterator[tuple[Topic, BaseModel]]:
    calls = []
    for asset_id, row in stored.items():
        view = recommendation_view(session, row, tags[asset_id])
        yield "recommendation.changed", view
        if asset_id not in before or before[asset_id]["advice"]["decision"] != view.decision:
            yield "decision.changed", view
        if is_new_call(before.get(asset_id, {}).get("advice"), row["advice"]):
            calls.append(view)
    if calls:
        yield "replace.new", alert_of(fleet, calls)


def _stands(stored: Any, policy_id: int, advice: Advice) -> bool:
    """A field that is empty says no more than one that is absent, as it may be from an earlier version's advice."""
    if stored is None or stored["policy_id"] != policy_id:
        return False
    old, new = (
        {name: value for name, value in each.items() if value not in (None, [])}
        for each in (stored["advice"], advice.fields)
    )
    old.pop("lapsed_from", None)
    return old == new


def _store(session: Session, fleet: Fleet, of_assets: dict[int, Advice]) -> dict[int, dict[str, Any]]:
    shared: dict[str, Any] = {"fleet_id": fleet.id, "policy_id": fleet.policy_id, "created_at": utc_now()}
    rows = {
        asset_id: shared | {"asset_id": asset_id, "advice": advice.fields, "condition": advice.condition}
        for asset_id, advice in of_assets.items()
    }
    if rows:
        for asset_id, recommendation_id in session.connection().execute(_INSERT, [*rows.values()]):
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
