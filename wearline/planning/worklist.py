"""One list of every asset in service, across fleets, the most urgent first."""

import math
from collections.abc import Callable, Collection, Mapping
from datetime import date, datetime, timedelta
from functools import cache
from itertools import product
from typing import Any, get_args

from pydantic import BaseModel, Field
from sqlalchemy import select, tuple_
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.current import Current, items_with_decision, read_current
from wearline.advice.decisions import stale_after
from wearline.advice.schemas import Decision
from wearline.core.fields import Timestamp, utc_now
from wearline.core.paging import Page, Paging, read_cursor, write_cursor
from wearline.db.sql import among, to_json
from wearline.policies.stored import load_policy, parts_of
from wearline.records.assets import tag_holds
from wearline.records.tables import Asset, Fleet
from wearline.worklist.schemas import Cause, Status
from wearline.worklist.statuses import has_run_out
from wearline.worklist.tables import Action, WorkItem

_DETAILS = (
    select(WorkItem.asset_id, Fleet, Action)
    .join(Fleet, Fleet.id == WorkItem.fleet_id)
    .outerjoin(Action, Action.id == WorkItem.action_id)
    .where(among(WorkItem.asset_id))
    .order_by(WorkItem.rank, WorkItem.asset_id)
)


class WorkItemOut(BaseModel):
    fleet: str = Field(description="Its name.")
    fleet_id: int
    asset: str
    decision: Decision
    reason: str
    flags: list[str]
    recommendation: int | None = Field(description="The id of the advice. Null until a policy has given any.")
    failure_probability: float | None = Field(description="Before the next inspection.")
    due_date: date | None = Field(
        description="When the rule is expected to call for it, or did. Null where that cannot be told."
    )
    order_by: date | None = Field(description="`due_date` less the fleet's `lead_time_days`.")
    use_per_day: float | None = Field(description="The working age that it has lately gained in a day.")
    cost_of_waiting: float | None = Field(
        description="The expected cost of leaving it in for another week, and not replacing it. 0 while waiting pays,"
        " but never for a `replace`. Null where it cannot be told."
    )
    currency: str | None
    status: Status
    work_order: str | None = None
    until: date | None = Field(default=None, description="The day on which a deferral ends.")
    note: str | None = None
    cause: Cause | None = Field(default=None, description="Why Wearline set this status.")
    by: str | None = Field(default=None, description="Who gave it this status.")
    at: Timestamp | None = None


def list_work(
    session: Session,
    caller: Caller,
    paging: Paging,
    fleet: Fleet | None = None,
    status: Status | None = None,
    decision: Decision | None = None,
    search: str | None = None,
) -> Page[WorkItemOut]:
    keys = WorkItem.rank, WorkItem.asset_id
    query = select(*keys).order_by(*keys).limit(paging.limit + 1)
    if paging.cursor:
        query = query.where(tuple_(*keys) > tuple(read_cursor(paging.cursor, [float, int])))
    if decision:
        query = query.where(items_with_decision(session, decision))
    if search:
        query = query.join(Asset).where(tag_holds(search))
    # An index is in order within one status and one fleet or all. So the head of each run is read, and they are merged.
    fleets = [fleet.id] if fleet else caller.fleets
    scopes = [query] if fleets is None else [query.where(WorkItem.fleet_id == fleet_id) for fleet_id in fleets]
    found = sorted(
        tuple(row)
        for scope, wanted in product(scopes, [status] if status else get_args(Status))
        for row in session.execute(scope.where(WorkItem.status == wanted))
    )
    shown = found[: paging.limit]
    return Page(
        items=work_items(session, [asset_id for _, asset_id in shown]),
        next=write_cursor(shown[-1]) if len(found) > len(shown) else None,
    )


def work_items(session: Session, asset_ids: Collection[int]) -> list[WorkItemOut]:
    """Those of these assets that are in service."""

    @cache
    def horizon(fleet: Fleet) -> float:
        """The working age that readings hold for. A model that goes by age alone has none to grow old."""
        policies = (load_policy(session, part.policy) for part in parts_of(session, fleet.policy_id))
        return min((stale_after(fleet, policy) for policy in policies if policy.inputs.sources), default=math.inf)

    rows = session.execute(_DETAILS, {"ids": to_json([*asset_ids])}).all()
    current = read_current(session, asset_ids)
    return [_view(current[key], fleet, action, horizon) for key, fleet, action in rows if key in current]


def _is_overdue(advice: Mapping[str, Any], due: date | None) -> bool:
    """Whether the latest record is too old to go by."""
    now, overdue_at = utc_now(), advice.get("overdue_at")
    has_passed = advice["decision"] == "dont_replace" and due is not None and due < now.date()
    return has_passed or (overdue_at is not None and datetime.fromisoformat(overdue_at) <= now)


def _view(current: Current, fleet: Fleet, action: Action | None, horizon: Callable[[Fleet], float]) -> WorkItemOut:
    """A deferral that has run out shows as open at once, ahead of the periodic work."""
    advice, (due, per_day, _, cost) = current.advice, current.figures
    if _is_overdue(advice, due) or (advice["decision"] == "replace" and cost == 0):
        cost = None  # "waiting costs nothing" must not rest on an old record, nor contradict a "replace"
    if advice["decision"] == "dont_replace" and fleet.clock == "meter" and advice.get("heard_at"):
        silence = (utc_now() - datetime.fromisoformat(advice["heard_at"])) / timedelta(1)
        if silence > 1 and per_day and silence * per_day > horizon(fleet):
            advice, cost = {**advice, "flags": [*advice["flags"], "long_unheard"]}, None
    status = {"status": "open"}
    if action and not has_run_out(action):
        status = {
            name: getattr(action, name) for name in ("status", "work_order", "until", "note", "cause", "by", "at")
        }
    return WorkItemOut.model_validate(
        {
            "fleet": fleet.name,
            "fleet_id": fleet.id,
            "asset": current.tag,
            **{name: advice.get(name) for name in ("decision", "reason", "flags", "failure_probability")},
            "recommendation": current.recommendation_id if current.is_advised else None,
            "due_date": due,
            "order_by": due - timedelta(fleet.lead_time_days) if due and fleet.lead_time_days is not None else None,
            "use_per_day": per_day,
            "cost_of_waiting": cost,
            "currency": fleet.currency,
            **status,
        }
    )
