"""Reading advice: what holds now, and what was said before."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, get_args

from sqlalchemy import Row, func, select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.current import Current, current_decisions, read_current
from wearline.advice.joining import reliability_of
from wearline.advice.schemas import Decision, RecommendationOut, ReliabilityOut
from wearline.advice.tables import Recommendation
from wearline.core.errors import Conflict, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.policies.caveats import caveats_of
from wearline.records.assets import find_asset, tag_holds
from wearline.records.tables import Asset, Fleet

WITH_TAGS = select(Recommendation.__table__, Asset.tag).join(Asset, Asset.id == Recommendation.asset_id)


def _stored_view(session: Session, row: Row[*tuple[Any, ...]]) -> RecommendationOut:
    return recommendation_view(session, row._mapping, row.tag)


def _current_view(session: Session, current: Current) -> RecommendationOut:
    return recommendation_view(session, current._asdict() | {"id": current.recommendation_id}, current.tag)


def list_current(
    session: Session,
    fleet: Fleet,
    paging: Paging,
    tag: str | None = None,
    decision: Decision | None = None,
    search: str | None = None,
) -> Page[RecommendationOut]:
    """The most urgent first."""
    rows = current_decisions(session).c
    query = select(rows.asset_id).where(rows.fleet_id == fleet.id)
    if search:
        query = query.join(Asset, Asset.id == rows.asset_id).where(tag_holds(search))
    if tag is not None:
        query = query.where(rows.asset_id == find_asset(session, fleet, tag).id)
    if decision is not None:
        query = query.where(rows.decision == decision)
    if fleet.policy_id is None:
        return Page(items=[], next=None)
    ids = page_of(session, query, [rows.urgency, rows.asset_id], paging, lambda row: row[0], descending=True)
    found = read_current(session, ids.items)
    return Page(items=[_current_view(session, found[key]) for key in ids.items if key in found], next=ids.next)


def count_decisions(session: Session, fleet: Fleet) -> dict[str, int]:
    rows = current_decisions(session).c
    found = session.execute(
        select(rows.decision, func.count()).where(rows.fleet_id == fleet.id).group_by(rows.decision)
    )
    return dict.fromkeys(get_args(Decision), 0) | dict(found.all())


def counts_in_service(session: Session, fleet_id: int) -> dict[str, int]:
    """By tag, for the advised assets that stand for several like units."""
    rows = current_decisions(session).c
    query = select(Asset.tag, rows.units).where(rows.asset_id == Asset.id, rows.fleet_id == fleet_id, rows.units > 1)
    return dict(session.execute(query).all())


def list_earlier(session: Session, fleet: Fleet, tag: str, paging: Paging) -> Page[RecommendationOut]:
    """All that was ever said of one asset, the newest first."""
    query = WITH_TAGS.where(Recommendation.asset_id == find_asset(session, fleet, tag).id)
    return page_of(session, query, [Recommendation.id], paging, lambda row: _stored_view(session, row), descending=True)


def advice_history(session: Session, assets: Sequence[Asset]) -> dict[int, list[tuple[datetime, dict[str, Any]]]]:
    """By asset id, when each recommendation was made and what it said, the oldest first."""
    query = select(Recommendation.asset_id, Recommendation.created_at, Recommendation.advice)
    query = query.where(Recommendation.asset_id.in_([asset.id for asset in assets])).order_by(Recommendation.id)
    history = defaultdict(list)
    for asset_id, created_at, advice in session.execute(query):
        history[asset_id].append((created_at, advice))
    return history


def find_recommendation(session: Session, caller: Caller, recommendation_id: int) -> Row[*tuple[Any, ...]]:
    row = session.execute(WITH_TAGS.where(Recommendation.id == recommendation_id)).one_or_none()
    if row is None:
        raise NotFound("unknown_recommendation", f"There is no recommendation {recommendation_id}.")
    caller.require_fleet(row.fleet_id)
    return row


def show_recommendation(session: Session, caller: Caller, recommendation_id: int) -> RecommendationOut:
    row = find_recommendation(session, caller, recommendation_id)
    current = read_current(session, [row.asset_id]).get(row.asset_id)
    if current and current.recommendation_id == row.id and current.policy_id is not None:
        return _current_view(session, current)
    return _stored_view(session, row)


def show_reliability(session: Session, caller: Caller, recommendation_id: int) -> ReliabilityOut:
    row = find_recommendation(session, caller, recommendation_id)
    if row.condition is None:
        raise Conflict("no_advice", f"Recommendation {recommendation_id} has no figures. {row.advice['reason']}")
    return reliability_of(session, row.condition)


def current_condition(session: Session, fleet: Fleet, tag: str) -> dict[str, Any]:
    asset_id = find_asset(session, fleet, tag).id
    current = read_current(session, [asset_id]).get(asset_id)
    if current is None or current.condition is None:
        raise Conflict("no_advice", "The asset has no current advice with figures.")
    return current.condition


def recommendation_view(session: Session, row: Mapping[Any, Any], tag: str) -> RecommendationOut:
    warnings = [vars(caveat) for caveat in caveats_of(session, row["policy_id"])]
    about = {"id": row["id"], "asset": tag, "policy": row["policy_id"], "created_at": row["created_at"]}
    return RecommendationOut.model_validate({**about, **row["advice"], "warnings": warnings})
