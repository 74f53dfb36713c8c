"""Reading advice: what holds now, and what was said before."""

from collections.abc import Mapping
from typing import Any, get_args

from sqlalchemy import Row, SQLColumnExpression, case, func, select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.joining import reliability_of
from wearline.advice.lapsing import lapsed
from wearline.advice.schemas import Decision, RecommendationOut, ReliabilityOut
from wearline.advice.switching import awaited, switching_fleets
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.errors import Conflict, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.policies.caveats import caveats_of
from wearline.records.assets import find_asset, tag_holds
from wearline.records.tables import Asset, Event, Fleet

WITH_TAGS = select(Recommendation.__table__, Asset.tag).join(Asset, Asset.id == Recommendation.asset_id)
_INSTALLS = select(Event.count).where(Event.asset_id == CurrentAdvice.asset_id, Event.event == "install")
# How many components alike a row of `CurrentAdvice` stands for.
COUNT_IN_SERVICE = func.coalesce(_INSTALLS.order_by(Event.id.desc()).limit(1).scalar_subquery(), 1)


def _view(session: Session, row: Row[*tuple[Any, ...]], is_current: bool = False) -> RecommendationOut:
    return recommendation_view(session, row._mapping, row.tag, is_current)


def _current_view(session: Session, row: Row[*tuple[Any, ...]], policy_id: int) -> RecommendationOut:
    if row.policy_id == policy_id:
        return _view(session, row, True)
    return recommendation_view(
        session, {**row._mapping, "policy_id": policy_id, "advice": awaited(row.advice)}, row.tag
    )


def _decision_shown(session: Session, fleet: Fleet) -> SQLColumnExpression[str]:
    if fleet.id not in switching_fleets(session):
        return CurrentAdvice.decision
    made_by = select(Recommendation.policy_id).where(Recommendation.id == CurrentAdvice.recommendation_id)
    is_renewed = made_by.correlate(CurrentAdvice).scalar_subquery() == fleet.policy_id
    return case((is_renewed, CurrentAdvice.decision), else_="no_advice")


def list_current(
    session: Session,
    fleet: Fleet,
    paging: Paging,
    tag: str | None = None,
    decision: Decision | None = None,
    search: str | None = None,
) -> Page[RecommendationOut]:
    """The most urgent first."""
    query = WITH_TAGS.join(CurrentAdvice, CurrentAdvice.recommendation_id == Recommendation.id)
    query = query.where(CurrentAdvice.fleet_id == fleet.id, tag_holds(search))
    if tag is not None:
        query = query.where(CurrentAdvice.asset_id == find_asset(session, fleet, tag).id)
    if decision is not None:
        query = query.where(_decision_shown(session, fleet) == decision)
    if (policy_id := fleet.policy_id) is None:
        return Page(items=[], next=None)
    keys = [CurrentAdvice.urgency, CurrentAdvice.asset_id]
    return page_of(session, query, keys, paging, lambda row: _current_view(session, row, policy_id), descending=True)


def count_decisions(session: Session, fleet: Fleet) -> dict[str, int]:
    shown = (
        select(_decision_shown(session, fleet).label("decision")).where(CurrentAdvice.fleet_id == fleet.id).subquery()
    )
    found = session.execute(select(shown.c.decision, func.count()).group_by(shown.c.decision))
    return dict.fromkeys(get_args(Decision), 0) | dict(found.all())


def counts_in_service(session: Session, fleet_id: int) -> dict[str, int]:
    """By tag, for the advised assets that stand for several alike."""
    query = select(Asset.tag, COUNT_IN_SERVICE).join(CurrentAdvice, CurrentAdvice.asset_id == Asset.id)
    return dict(session.execute(query.where(CurrentAdvice.fleet_id == fleet_id, COUNT_IN_SERVICE > 1)).all())


def list_earlier(session: Session, fleet: Fleet, tag: str, paging: Paging) -> Page[RecommendationOut]:
    """All that was ever said of one asset, the newest first."""
    query = WITH_TAGS.where(Recommendation.asset_id == find_asset(session, fleet, tag).id)
    return page_of(session, query, [Recommendation.id], paging, lambda row: _view(session, row), descending=True)


def find_recommendation(session: Session, caller: Caller, recommendation_id: int) -> Row[*tuple[Any, ...]]:
    row = session.execute(WITH_TAGS.where(Recommendation.id == recommendation_id)).one_or_none()
    if row is None:
        raise NotFound("unknown_recommendation", f"There is no recommendation {recommendation_id}.")
    caller.require_fleet(row.fleet_id)
    return row


def show_recommendation(session: Session, caller: Caller, recommendation_id: int) -> RecommendationOut:
    row = find_recommendation(session, caller, recommendation_id)
    current = session.get(CurrentAdvice, row.asset_id)
    policy_id = session.get_one(Fleet, row.fleet_id).policy_id
    if current is None or current.recommendation_id != row.id or policy_id is None:
        return _view(session, row)
    return _current_view(session, row, policy_id)


def show_reliability(session: Session, caller: Caller, recommendation_id: int) -> ReliabilityOut:
    row = find_recommendation(session, caller, recommendation_id)
    if row.condition is None:
        raise Conflict("no_advice", f"Recommendation {recommendation_id} has no figures. {row.advice['reason']}")
    return reliability_of(session, row.condition)


def current_condition(session: Session, fleet: Fleet, tag: str) -> dict[str, Any]:
    current = session.get(CurrentAdvice, find_asset(session, fleet, tag).id)
    stored = session.get_one(Recommendation, current.recommendation_id) if current else None
    if stored is None or stored.policy_id != fleet.policy_id or stored.condition is None:
        raise Conflict("no_advice", "The asset has no current advice with figures.")
    return stored.condition


def recommendation_view(
    session: Session, row: Mapping[Any, Any], tag: str, is_current: bool = False
) -> RecommendationOut:
    """Current advice that has lapsed is shown as withdrawn at once, ahead of the periodic work that stores that."""
    advice = withdrawn.fields if is_current and (withdrawn := lapsed(row["advice"])) else row["advice"]
    warnings = [vars(caveat) for caveat in caveats_of(session, row["policy_id"])]
    about = {"id": row["id"], "asset": tag, "policy": row["policy_id"], "created_at": row["created_at"]}
    return RecommendationOut.model_validate({**about, **advice, "warnings": warnings})
