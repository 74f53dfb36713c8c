from api.description.refusals import refuses
from api.job_routes import list_by_fleet, list_by_parent, serve_job
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from api.routing import v1_router
from wearline.backtests.bootstrapping import start_bootstrap
from wearline.backtests.replaying import start_backtest
from wearline.backtests.schemas import BacktestIn, BacktestOut, BootstrapIn, BootstrapOut
from wearline.jobs.queue import job_view
from wearline.kinds.policy_request import PolicyIn
from wearline.planning.forecasts import start_forecast
from wearline.policies.joining import start_join
from wearline.policies.optimising import start_policy
from wearline.policies.schemas import ForecastIn, ForecastOut, JoinIn, PolicyOut, PolicySummaryOut

router = v1_router("Policies")


@router.post("/models/{id}/policies", status_code=202)
@refuses(
    "409 model_not_ready",
    "422 invalid_policy_options",
    "422 horizon_too_long",
    "422 cannot_forecast",
    "422 unknown_rule",
    "422 rule_needs_renewal",
    "422 study_needs_renewal",
    "422 needs_power_law",
    "422 nothing_to_monitor",
    "422 nothing_to_service",
    "422 services_hide_wear",
    "422 life_out_of_range",
    "422 policy_too_large",
    "422 too_many_services",
)
def create_policy(session: TheSession, caller: TheCaller, id: PathId, new: PolicyIn) -> PolicyOut:
    """Finds the rule with the lowest long-run cost, with the alternatives beside it."""
    return job_view(start_policy(session, caller, id, new), PolicyOut)


@router.post("/fleets/{fleet}/policies", status_code=202)
@refuses(
    "409 policy_not_ready",
    "422 unknown_policy",
    "422 policy_of_another_fleet",
    "422 policies_overlap",
    "422 cannot_join",
    "422 cannot_optimise_together",
)
def join_policies(session: TheSession, caller: TheCaller, fleet: TheFleet, new: JoinIn) -> PolicyOut:
    """Joins the policies of several failure modes or components, and gives their long-run cost.

    With `"optimise": "together"`, one rule is found for all of a component's modes. The advice names the one at risk.
    """
    return job_view(start_join(session, caller, fleet, new), PolicyOut)


@router.post("/fleets/{fleet}/forecasts", status_code=202)
@refuses(
    "409 no_active_policy", "409 policy_changing", "422 which_policy", "422 forecast_too_long", "422 cannot_forecast"
)
def create_forecast(session: TheSession, caller: TheCaller, fleet: TheFleet, new: ForecastIn) -> ForecastOut:
    """Failures, planned replacements, spares and cost in each coming period, under the active policy."""
    return job_view(start_forecast(session, caller, fleet, new), ForecastOut)


list_by_parent(router, "model", "policy", PolicySummaryOut, "list_policies_of_model")
list_by_fleet(router, "policy", PolicySummaryOut)
serve_job(router, "policy", PolicyOut)
list_by_fleet(router, "forecast", ForecastOut)
serve_job(router, "forecast", ForecastOut)


backtests_router = v1_router("Backtests")


@backtests_router.post("/policies/{id}/backtests", status_code=202)
@refuses("409 policy_not_ready")
def create_backtest(session: TheSession, caller: TheCaller, id: PathId, new: BacktestIn | None = None) -> BacktestOut:
    """Replays the policy over the fleet's histories, in sample and with assets held out."""
    return job_view(start_backtest(session, caller, id, new or BacktestIn()), BacktestOut)


@backtests_router.post("/policies/{id}/bootstraps", status_code=202)
@refuses("409 policy_not_ready", "422 joined_policy", "422 cannot_resample", "422 cannot_forecast")
def create_bootstrap(
    session: TheSession, caller: TheCaller, id: PathId, new: BootstrapIn | None = None
) -> BootstrapOut:
    """Intervals for the cost and the saving, from fitting and optimising again on resampled lives."""
    return job_view(start_bootstrap(session, caller, id, new or BootstrapIn()), BootstrapOut)


list_by_parent(backtests_router, "policy", "backtest", BacktestOut, "list_backtests")
serve_job(backtests_router, "backtest", BacktestOut)
list_by_parent(backtests_router, "policy", "bootstrap", BootstrapOut, "list_bootstraps")
serve_job(backtests_router, "bootstrap", BootstrapOut)
