"""Every kind of job. Its function is named and not imported, because that function's subject imports this one."""

from dataclasses import dataclass
from typing import Literal, get_args

# Long computations have a lane of their own, so that they never hold up the records.
Lane = Literal["records", "compute"]
LANES: tuple[Lane, ...] = get_args(Lane)


@dataclass(frozen=True)
class Kind:
    function: str  # takes a Work and returns an Outcome
    lane: Lane
    collection: str  # it is read at /v1/{collection}/{id}


KINDS = {
    "activation": Kind("wearline.advice.activation:activate", "records", "activations"),
    "backtest": Kind("wearline.backtests.replaying:backtest", "compute", "backtests"),
    "bootstrap": Kind("wearline.backtests.bootstrapping:gather_replicates", "compute", "bootstraps"),
    "bootstrap_share": Kind("wearline.backtests.bootstrapping:run_replicates", "compute", "jobs"),
    "forecast": Kind("wearline.policies.forecasts:forecast_fleet", "compute", "forecasts"),
    "import": Kind("wearline.imports.importing:import_file", "records", "imports"),
    "undo": Kind("wearline.imports.undoing:undo_import", "records", "undos"),
    "model": Kind("wearline.models.fitting:make_model", "compute", "models"),
    "policy": Kind("wearline.policies.optimising:make_policy", "compute", "policies"),
    "trend": Kind("wearline.repairable.trends:analyse_trend", "compute", "trends"),
    "comparison": Kind("wearline.repairable.comparisons:compare_models", "compute", "comparisons"),
    "check": Kind("wearline.checks.report:check_records", "records", "checks"),
}
