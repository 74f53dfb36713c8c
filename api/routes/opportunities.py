from typing import Annotated

from fastapi import Query

from api.description.refusals import refuses
from api.job_routes import list_by_parent, serve_job
from api.parameters import PathId, TheCaller, TheSession
from api.routing import v1_router
from wearline.core.fields import Name
from wearline.jobs.queue import find_succeeded, job_view
from wearline.planning.opportunities.schemas import OpportunitiesIn, OpportunitiesOut, StopOut
from wearline.planning.opportunities.stops import advise_stop
from wearline.planning.opportunities.studying import start_opportunities

router = v1_router("Opportunistic replacement")


@router.post("/policies/{id}/opportunities", status_code=202)
@refuses("409 policy_not_ready", "422 one_component", "422 whole_asset", "422 no_costs", "422 no_long_run")
def create_opportunity_study(
    session: TheSession, caller: TheCaller, id: PathId, new: OpportunitiesIn
) -> OpportunitiesOut:
    """For a policy that joins components: when each is worth replacing at another's stop, and what that saves."""
    return job_view(start_opportunities(session, caller, id, new), OpportunitiesOut)


@router.get("/opportunities/{id}/advice")
@refuses("409 opportunity_study_not_ready", "409 out_of_service", "422 unknown_component")
def get_advice_at_stop(
    session: TheSession,
    caller: TheCaller,
    id: PathId,
    asset: Annotated[Name, Query()],
    stopped_for: Annotated[Name | None, Query(description="The component that is being replaced anyway.")] = None,
) -> StopOut:
    """Which of an asset's other components to replace while it is stopped, from its records as they now stand."""
    study = job_view(find_succeeded(session, caller, id, "opportunity_study"), OpportunitiesOut)
    return advise_stop(session, study, asset, stopped_for)


list_by_parent(router, "policy", "opportunity_study", OpportunitiesOut, "list_opportunity_studies")
serve_job(router, "opportunity_study", OpportunitiesOut)
