from fastapi import Response

from api.parameters import PathId, TheCaller, ThePaging, TheSession, accepted
from api.routing import v1_router
from wearline.backtests.bootstrapping import start_bootstrap
from wearline.backtests.replaying import start_backtest
from wearline.backtests.schemas import BacktestIn, BacktestOut, BootstrapIn, BootstrapOut
from wearline.core.paging import Page
from wearline.jobs.queue import find_job, job_view, list_jobs

router = v1_router("Backtests")


@router.post("/policies/{id}/backtests", status_code=202)
def create_backtest(
    session: TheSession, caller: TheCaller, id: PathId, response: Response, new: BacktestIn | None = None
) -> BacktestOut:
    """Replays the policy over the fleet's histories, in sample and with assets held out."""
    return accepted(response, start_backtest(session, caller, id, new or BacktestIn()), BacktestOut)


@router.get("/policies/{id}/backtests")
def list_backtests(session: TheSession, caller: TheCaller, id: PathId, paging: ThePaging) -> Page[BacktestOut]:
    find_job(session, caller, id, "policy")
    return list_jobs(session, caller, paging, BacktestOut, kind="backtest", parent_id=id)


@router.get("/backtests/{id}")
def get_backtest(session: TheSession, caller: TheCaller, id: PathId) -> BacktestOut:
    return job_view(find_job(session, caller, id, "backtest"), BacktestOut)


@router.post("/policies/{id}/bootstraps", status_code=202)
def create_bootstrap(
    session: TheSession, caller: TheCaller, id: PathId, response: Response, new: BootstrapIn | None = None
) -> BootstrapOut:
    """Intervals for the cost and the saving, from fitting and optimising again on resampled lives."""
    return accepted(response, start_bootstrap(session, caller, id, new or BootstrapIn()), BootstrapOut)


@router.get("/policies/{id}/bootstraps")
def list_bootstraps(session: TheSession, caller: TheCaller, id: PathId, paging: ThePaging) -> Page[BootstrapOut]:
    find_job(session, caller, id, "policy")
    return list_jobs(session, caller, paging, BootstrapOut, kind="bootstrap", parent_id=id)


@router.get("/bootstraps/{id}")
def get_bootstrap(session: TheSession, caller: TheCaller, id: PathId) -> BootstrapOut:
    return job_view(find_job(session, caller, id, "bootstrap"), BootstrapOut)
