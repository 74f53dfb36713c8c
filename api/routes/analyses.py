from api.description.refusals import refuses
from api.job_routes import list_by_fleet, serve_job
from api.parameters import TheCaller, TheFleet, TheSession
from api.routing import v1_router
from wearline.analyses.schemas import AnalysisIn, AnalysisOut
from wearline.analyses.starting import start_analysis
from wearline.jobs.queue import job_view

router = v1_router("Analyses")


@router.post("/fleets/{fleet}/analyses", status_code=202)
@refuses("422 invalid_policy_options", "422 rule_in_analysis", "422 study_in_analysis")
def create_analysis(session: TheSession, caller: TheCaller, fleet: TheFleet, new: AnalysisIn) -> AnalysisOut:
    """Tries every kind of policy on lives that it has not seen, and makes the best one ready to activate."""
    return job_view(start_analysis(session, caller, fleet.id, new), AnalysisOut)


serve_job(router, "analysis", AnalysisOut)
list_by_fleet(router, "analysis", AnalysisOut)
