"""The only way to read the advice that holds now.

What is stored can be out of date in two ways, and both are allowed for here. While a fleet changes its policy, some
assets still have the former policy's advice: they show `no_advice`. And a "don't replace" can lapse before the periodic
work has replaced it: `read_current` shows what will take its place.
"""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Row, Subquery, case, false, func, select
from sqlalchemy.orm import Session, aliased

from wearline.advice.lapsing import lapsed
from wearline.advice.steps import AdviceFields
from wearline.advice.tables import CurrentAdvice, Recommendation, Switch
from wearline.core.errors import Conflict
from wearline.db.sql import among, to_json
from wearline.records.tables import Asset, Event, Fleet
from wearline.worklist.figures import Figures
from wearline.worklist.tables import WorkItem
from wearline.worklist.upkeep import RANKS

_NO_POLICY: AdviceFields = {
    "decision": "no_advice",
    "reason": "No advice can be given. The fleet has no active policy.",
    "flags": [],
}
_NO_FIGURES = Figures(None, None, None, None)

_INSTALLS = select(Event.count).where(Event.asset_id == CurrentAdvice.asset_id, Event.event == "install")
_UNITS = func.coalesce(_INSTALLS.order_by(Event.id.desc()).limit(1).scalar_subquery(), 1).label("units")
_CONDITION = select(Recommendation.condition).where(Recommendation.id == CurrentAdvice.recommendation_id)
_IN_SERVICE = (
    select(
        Asset.id.label("asset_id"),
        Asset.tag,
        Fleet.policy_id.label("active_policy_id"),
        *(getattr(Recommendation, name) for name in ("id", "policy_id", "created_at", "advice", "condition")),
        *(getattr(WorkItem, name) for name in Figures._fields),
    )
    .join_from(Asset, Fleet, Fleet.id == Asset.fleet_id)
    .outerjoin(WorkItem, WorkItem.asset_id == Asset.id)
    .outerjoin(CurrentAdvice, CurrentAdvice.asset_id == Asset.id)
    .outerjoin(Recommendation, Recommendation.id == CurrentAdvice.recommendation_id)
    .where(among(Asset.id), WorkItem.asset_id.is_not(None) | CurrentAdvice.asset_id.is_not(None))
)


class Current(NamedTuple):
    """One asset's advice as it is to be shown."""

    tag: str
    policy_id: int | None  # the fleet's active policy
    recommendation_id: int | None  # of the stored recommendation, whichever policy made it
    created_at: datetime
    advice: Mapping[str, Any]
    is_advised: bool = False  # by the active policy. If not, there is no condition and no figure
    condition: dict[str, Any] | None = None
    figures: Figures = _NO_FIGURES


def read_current(session: Session, asset_ids: Collection[int]) -> dict[int, Current]:
    """By asset id, for those that are in service."""
    return {row.asset_id: _current(row) for row in session.execute(_IN_SERVICE, {"ids": to_json([*asset_ids])})}


def _current(row: Row[*tuple[Any, ...]]) -> Current:
    about = row.tag, row.active_policy_id, row.id, row.created_at
    if row.active_policy_id is None:
        return Current(*about, _NO_POLICY)
    if row.policy_id != row.active_policy_id:
        reason = "No advice can be given yet. The fleet's policy has just changed, and this asset's turn is coming."
        if row.advice and row.advice["decision"] == "replace":
            reason += " The policy before called for its replacement."
        return Current(*about, {"decision": "no_advice", "reason": reason, "flags": ["policy_changing"]})
    advice, figures = row.advice, Figures(*row[-len(Figures._fields) :])
    if successor := lapsed(advice):
        advice = successor.fields
        due_date = figures.due_date if advice["decision"] == "replace" else None
        figures = figures._replace(due_date=due_date, cost_of_waiting=None)
    return Current(*about, advice, True, row.condition, figures)


def current_decisions(session: Session) -> Subquery:
    """To filter, sort and count by: a row for each asset that has been advised and is in service.

    Its columns are `asset_id`, `fleet_id`, `urgency`, `decision`, and the number of like `units` that it stands for.
    """
    decision: Any = CurrentAdvice.decision
    if fleet_ids := _switching_fleets(session):  # otherwise the plain column, which has an index
        decision = case((_has_former_advice(CurrentAdvice, fleet_ids), "no_advice"), else_=decision)
    columns = CurrentAdvice.asset_id, CurrentAdvice.fleet_id, CurrentAdvice.urgency
    return select(*columns, decision.label("decision"), _UNITS).subquery()


def complete_advice(session: Session, fleet: Fleet) -> Subquery:
    """For figures that add up a whole fleet's advice. It refuses until the active policy has reached every asset.

    Its columns are `asset_id`, `decision`, `units` and `condition`.
    """
    if fleet.id in _switching_fleets(session):
        raise Conflict(
            "policy_changing", f"'{fleet.name}' is changing its policy. Ask again once every asset has its new advice."
        )
    columns = CurrentAdvice.asset_id, CurrentAdvice.decision, _UNITS, _CONDITION.scalar_subquery().label("condition")
    return select(*columns).where(CurrentAdvice.fleet_id == fleet.id).subquery()


def items_with_decision(session: Session, decision: str) -> ColumnElement[bool]:
    """A filter for the worklist's items. It goes by their rank, which has an index."""
    lowest, highest = RANKS[decision]
    is_ranked = (WorkItem.rank >= lowest) & (WorkItem.rank < highest)
    is_waiting = _has_former_advice(WorkItem, fleet_ids) if (fleet_ids := _switching_fleets(session)) else false()
    return is_ranked | is_waiting if decision == "no_advice" else is_ranked & ~is_waiting


def _switching_fleets(session: Session) -> list[int]:
    return list(session.scalars(select(Switch.fleet_id)))


def _has_former_advice(table: type[CurrentAdvice | WorkItem], switching_fleets: list[int]) -> ColumnElement[bool]:
    own = aliased(CurrentAdvice)
    by_active_policy = (
        select(Fleet.id)
        .join_from(own, Recommendation, Recommendation.id == own.recommendation_id)
        .join(Fleet, (Fleet.id == own.fleet_id) & (Fleet.policy_id == Recommendation.policy_id))
        .where(own.asset_id == table.asset_id)
        .correlate(table)
    )
    return table.fleet_id.in_(switching_fleets) & ~by_active_policy.exists()
