from typing import Annotated

from fastapi import Query, Response

from api.description.refusals import refuses
from api.parameters import AssetFilter, Search, TheCaller, TheFleet, TheLockedFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.advice.schemas import Decision
from wearline.core import limits
from wearline.core.fields import Name
from wearline.core.paging import Page
from wearline.planning import actions
from wearline.planning.spares import SparesOut, spares_for
from wearline.planning.worklist import WorkItemOut, list_work
from wearline.records.fleets import find_fleet
from wearline.worklist.schemas import ActionIn, ActionOut, Status

router = v1_router("Worklist")


@router.get("/worklist")
def get_worklist(
    session: TheSession,
    caller: TheCaller,
    paging: ThePaging,
    fleet: Annotated[Name | None, Query(description="The id or the name of one fleet.")] = None,
    status: Status | None = None,
    decision: Decision | None = None,
    search: Search = None,
) -> Page[WorkItemOut]:
    """Every asset in service in the key's fleets: `replace`, then `no_advice`, then by `due_date`."""
    chosen = find_fleet(session, caller, fleet) if fleet else None
    return list_work(session, caller, paging, chosen, status, decision, search)


@router.post(
    "/fleets/{fleet}/actions",
    status_code=201,
    responses={200: {"model": ActionOut, "description": "It already had this status."}},
    openapi_extra=rules("report"),
)
@refuses("409 not_in_service", "422 unknown_asset", "422 until_is_past")
def post_action(
    session: TheSession, caller: TheCaller, fleet: TheLockedFleet, new: ActionIn, response: Response
) -> ActionOut:
    """Set an asset's status. It opens again with a new life, and from a deferral on its day or if the risk rises."""
    action, is_new = actions.post_action(session, caller, fleet, new)
    response.status_code = 201 if is_new else 200
    return action


@router.get("/fleets/{fleet}/actions")
def list_actions(session: TheSession, fleet: TheFleet, paging: ThePaging, asset: AssetFilter = None) -> Page[ActionOut]:
    """Every change of status, with who and why, the newest first."""
    return actions.list_actions(session, fleet, paging, asset)


@router.get("/fleets/{fleet}/spares")
@refuses(
    "409 no_active_policy", "409 policy_changing", "409 nothing_to_forecast", "409 use_unknown", "422 no_lead_time"
)
def get_spares(
    session: TheSession,
    fleet: TheFleet,
    lead_time_days: Annotated[int | None, Query(ge=0, le=limits.LEAD_TIME_DAYS)] = None,
    service_level: Annotated[float | None, Query(ge=0.5, le=0.999)] = None,
) -> SparesOut:
    """How many spares to hold. The lead time and the service level are the fleet's own unless they are given."""
    return spares_for(session, fleet, lead_time_days, service_level)
