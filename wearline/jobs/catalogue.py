"""Every type of job. Its function is given by name, since importing it here would be circular."""

from dataclasses import dataclass
from typing import Literal, get_args

# Long computations have a lane of their own, so that they never hold up the records.
Lane = Literal["records", "compute"]
LANES: tuple[Lane, ...] = get_args(Lane)


@dataclass(frozen=True)
class JobType:
    function: str  # takes a Work and returns an Outcome, or a Split
    lane: Lane
    collection: str  # it is read at /v1/{collection}/{id}
    keeps_file: bool = False  # after it has ended, so that it can be run again


JOB_TYPES = {
    "activation": JobType("wearline.advice.activation:activate", "records", "activations"),
    "activation_share": JobType("wearline.advice.activation:advise_share", "records", "jobs"),
    "analysis": JobType("wearline.analyses.jobs:run_analysis", "compute", "analyses"),
    "analysis_share": JobType("wearline.analyses.jobs:run_fold", "compute", "jobs"),
    "backtest": JobType("wearline.backtests.replaying:backtest", "compute", "backtests"),
    "bootstrap": JobType("wearline.backtests.bootstrapping:gather_replicates", "compute", "bootstraps"),
    "bootstrap_share": JobType("wearline.backtests.bootstrapping:run_replicates", "compute", "jobs"),
    "forecast": JobType("wearline.planning.forecasts:forecast_fleet", "compute", "forecasts"),
    "import": JobType("wearline.imports.importing:import_file", "records", "imports", keeps_file=True),
    "undo": JobType("wearline.imports.storing.undoing:undo_import", "records", "undos"),
    "model": JobType("wearline.models.fitting:make_model", "compute", "models"),
    "opportunity_study": JobType(
        "wearline.planning.opportunities.studying:study_opportunities", "compute", "opportunities"
    ),
    "policy": JobType("wearline.policies.optimising:make_policy", "compute", "policies"),
    "shutdown": JobType("wearline.planning.shutdowns.plans:plan_shutdown", "compute", "shutdowns"),
    "track_record": JobType(
        "wearline.planning.track_records.compiling:compile_track_record", "compute", "track-records"
    ),
    "trend": JobType("wearline.trends.analysing:analyse_trend", "compute", "trends"),
    "comparison": JobType("wearline.kinds.intensity.comparisons:compare_models", "compute", "comparisons"),
    "check": JobType("wearline.checks.report:check_records", "records", "checks"),
}
