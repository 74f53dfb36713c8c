from typing import Annotated

from fastapi import Query

from api.description.refusals import refuses
from api.job_routes import serve_job
from api.parameters import AssetFilter, PathId, Search, TheCaller, TheFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.advice import recommendations
from wearline.advice.activation import start_activation
from wearline.advice.feed import read_feed
from wearline.advice.schemas import ActivationIn, ActivationOut, Decision, Feed, RecommendationOut, ReliabilityOut
from wearline.core.fields import Name
from wearline.core.paging import Page
from wearline.jobs.queue import job_view

router = v1_router("Advice")


@router.put("/fleets/{fleet}/policy", status_code=202)
@refuses("409 policy_not_ready", "422 unknown_policy", "422 policy_of_another_fleet")
def activate_policy(session: TheSession, caller: TheCaller, fleet: TheFleet, wanted: ActivationIn) -> ActivationOut:
    """Makes a policy the fleet's active one. When this succeeds, every asset in service has advice from it.

    Posts go on meanwhile. An asset that it has not reached yet shows `no_advice`, with the flag `policy_changing`.
    """
    return job_view(start_activation(session, caller, fleet, wanted.policy), ActivationOut)


@router.get("/fleets/{fleet}/recommendations")
def list_recommendations(
    session: TheSession,
    fleet: TheFleet,
    paging: ThePaging,
    asset: AssetFilter = None,
    decision: Decision | None = None,
    search: Search = None,
) -> Page[RecommendationOut]:
    """The current advice for each asset in service: `replace`, then `no_advice`, then by the chance of failure."""
    return recommendations.list_current(session, fleet, paging, asset, decision, search)


@router.get("/fleets/{fleet}/recommendations/history")
def list_earlier_recommendations(
    session: TheSession, fleet: TheFleet, paging: ThePaging, asset: Annotated[Name, Query()]
) -> Page[RecommendationOut]:
    """All the advice one asset was given, the newest first."""
    return recommendations.list_earlier(session, fleet, asset, paging)


@router.get("/fleets/{fleet}/recommendations/changes", openapi_extra=rules(writes=True))
@refuses("409 cursor_lost")
def read_recommendation_feed(session: TheSession, fleet: TheFleet, paging: ThePaging) -> Feed:
    """Every recommendation made since the cursor. None is skipped, however many clients write at once.

    A cursor that a restore has lost is answered 409 `cursor_lost`: start again without one.
    """
    return read_feed(session, fleet.id, paging)


@router.get("/recommendations/{id}")
def get_recommendation(session: TheSession, caller: TheCaller, id: PathId) -> RecommendationOut:
    """One recommendation as it was given, current or not: the decision, its reason and the remaining life."""
    return recommendations.show_recommendation(session, caller, id)


@router.get("/recommendations/{id}/reliability")
@refuses("409 no_advice")
def get_reliability(session: TheSession, caller: TheCaller, id: PathId) -> ReliabilityOut:
    """The chance of surviving each span ahead if the component is left alone, and the density of its remaining life."""
    return recommendations.show_reliability(session, caller, id)


serve_job(router, "activation", ActivationOut)
