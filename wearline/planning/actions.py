"""What the planner or the CMMS has done about an asset's advice."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.refresh import refresh_worklist
from wearline.core.errors import Conflict, Invalid
from wearline.core.fields import utc_now
from wearline.core.paging import Page, Paging, page_of
from wearline.records.assets import find_asset, lock_assets, no_such_asset
from wearline.records.tables import Asset, Fleet
from wearline.worklist.schemas import ActionIn, ActionOut
from wearline.worklist.statuses import action_view, basis_of, set_status
from wearline.worklist.tables import Action, WorkItem
from wearline.worklist.upkeep import update_worklist


def post_action(session: Session, caller: Caller, fleet: Fleet, new: ActionIn) -> tuple[ActionOut, bool]:
    """The action, and whether it is new. The caller holds the fleet's shared lock."""
    if new.until and new.until < utc_now().date():
        raise Invalid("until_is_past", f"{new.until} has passed. Give the day on which the deferral ends.")
    if (asset := lock_assets(session, fleet, [new.asset]).get(new.asset)) is None:
        raise Invalid("unknown_asset", no_such_asset(new.asset))
    timelines, current = refresh_worklist(session, fleet, [asset])  # it may be waiting for its review
    if (item := session.get(WorkItem, asset.id, populate_existing=True)) is None:
        raise Conflict("not_in_service", f"'{asset.tag}' has no component in service. Record its install first.")
    history = select(Action).filter_by(asset_id=asset.id).order_by(Action.id.desc()).limit(1)
    if (last := session.scalar(history)) and _repeats(new, last):
        return action_view(last, asset.tag), False
    # A deferral until today ends as it is made. If the CMMS posts it back, it must not be made and ended again.
    is_spent = item.status == "open" and new.until == utc_now().date()
    if is_spent and (spent := session.scalar(history.filter_by(until=new.until))):
        return action_view(spent, asset.tag), False
    basis = basis_of(timelines[0], current.get(asset.id), item.risk)
    action = Action(
        fleet_id=fleet.id, asset_id=asset.id, by=caller.name, basis=basis, **new.model_dump(exclude={"asset"})
    )
    if last is None and new.status == "open" and not (new.note or new.work_order):
        session.add(action)  # every item begins open, so this is not announced; it is stored only for the answer
        session.flush()
        return action_view(action, asset.tag), False
    view = set_status(session, action, asset.tag)
    update_worklist(session, fleet, timelines, current)  # which sets the day of its next review
    return view, True


def list_actions(session: Session, fleet: Fleet, paging: Paging, tag: str | None = None) -> Page[ActionOut]:
    """The newest first."""
    whose = Action.fleet_id == fleet.id if tag is None else Action.asset_id == find_asset(session, fleet, tag).id
    query = select(Action, Asset.tag).join(Asset).where(whose)
    return page_of(session, query, [Action.id], paging, lambda row: action_view(row.Action, row.tag), descending=True)


def _repeats(new: ActionIn, last: Action) -> bool:
    """A CMMS that posts back what it was told must not be told of it again, and so on for ever."""
    is_same = (new.status, new.work_order, new.until) == (last.status, last.work_order, last.until)
    return is_same and new.note in (None, last.note)
