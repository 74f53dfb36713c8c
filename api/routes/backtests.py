from fastapi import Response

from api.job_routes import list_by_parent, serve_job
from api.parameters import PathId, TheCaller, TheSession, accepted
from api.routing import v1_router
from wearline.backtests.bootstrapping import start_bootstrap
from wearline.backtests.replaying import start_backtest
from wearline.backtests.schemas import BacktestIn, BacktestOut, BootstrapIn, BootstrapOut

router = v1_router("Backtests")


@router.post("/policies/{id}/backtests", status_code=202)
def create_backtest(
    session: TheSession, caller: TheCaller, id: PathId, response: Response, new: BacktestIn | None = None
) -> BacktestOut:
    """Replays the policy over the fleet's histories, in sample and with assets held out."""
    return accepted(response, start_backtest(session, caller, id, new or BacktestIn()), BacktestOut)


@router.post("/policies/{id}/bootstraps", status_code=202)
def create_bootstrap(
    session: TheSession, caller: TheCaller, id: PathId, response: Response, new: BootstrapIn | None = None
) -> BootstrapOut:
    """Intervals for the cost and the saving, from fitting and optimising again on resampled lives."""
    return accepted(response, start_bootstrap(session, caller, id, new or BootstrapIn()), BootstrapOut)


list_by_parent(router, "policy", "backtest", BacktestOut, "list_backtests")
serve_job(router, "backtest", BacktestOut)
list_by_parent(router, "policy", "bootstrap", BootstrapOut, "list_bootstraps")
serve_job(router, "bootstrap", BootstrapOut)
