"""A policy's page, and its report."""

from typing import Any

from fastapi import Request, Response
from sqlalchemy.orm import Session

from api.pages.forms import TheForm
from api.pages.lookups import newest, with_fleet
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheSession
from wearline.access.callers import Caller
from wearline.advice.activation import start_activation
from wearline.backtests.bootstrapping import start_bootstrap
from wearline.backtests.replaying import start_backtest
from wearline.backtests.schemas import BacktestIn, BacktestOut, BootstrapIn, BootstrapOut
from wearline.jobs.queue import find_succeeded
from wearline.models.schemas import ModelOut
from wearline.planning.opportunities.schemas import OpportunitiesIn, OpportunitiesOut
from wearline.planning.opportunities.studying import start_opportunities
from wearline.policies.schemas import PolicyOut


@router.get("/policies/{id}")
def policy_page(request: Request, session: TheSession, caller: TheCaller, id: PathId) -> Response:
    return render(request, "policy.html", **_about(session, caller, id))


@router.get("/policies/{id}/report")
def report_page(request: Request, session: TheSession, caller: TheCaller, id: PathId) -> Response:
    find_succeeded(session, caller, id, "policy")
    return render(request, "report.html", **_about(session, caller, id))


@router.post("/policies/{id}/activate")
def activate(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    _, fleet = with_fleet(session, caller, id, "policy", PolicyOut)
    start_activation(session, caller, fleet, id)
    return redirect(f"/fleets/{fleet.id}")


@router.post("/policies/{id}/backtest")
def new_backtest(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    start_backtest(session, caller, id, BacktestIn())
    return redirect(f"/policies/{id}#backtest")


@router.post("/policies/{id}/bootstrap")
def new_bootstrap(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    start_bootstrap(session, caller, id, BootstrapIn())
    return redirect(f"/policies/{id}#bootstrap")


@router.post("/policies/{id}/opportunities")
def new_opportunities(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Response:
    _, fleet = with_fleet(session, caller, id, "policy", PolicyOut)
    start_opportunities(session, caller, id, OpportunitiesIn(**form.costs(fleet.currency, "shared_cost")))
    return redirect(f"/policies/{id}#opportunities")


def _about(session: Session, caller: Caller, policy_id: int) -> dict[str, Any]:
    policy, fleet = with_fleet(session, caller, policy_id, "policy", PolicyOut)
    return {
        "fleet": fleet,
        "policy": policy,
        "model": policy.model and with_fleet(session, caller, policy.model, "model", ModelOut)[0],
        "backtests": newest(session, caller, "backtest", BacktestOut, fleet, policy_id),
        "opportunities": newest(session, caller, "opportunity_study", OpportunitiesOut, fleet, policy_id),
        "bootstraps": newest(session, caller, "bootstrap", BootstrapOut, fleet, policy_id),
    }
