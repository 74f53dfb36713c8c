"""The planner's pages."""

from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response

from api.pages.forms import TheForm
from api.pages.lookups import newest
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import Search, TheCaller, TheFleet, ThePaging, TheSession
from engine.catalogue import GRAVE
from wearline.advice.recommendations import count_decisions, list_current
from wearline.advice.schemas import ActivationOut, Decision
from wearline.analyses.schemas import AnalysisOut
from wearline.jobs.tables import Job
from wearline.models.freshness import freshness_of
from wearline.planning.forecasts import start_forecast
from wearline.policies.caveats import caveats_of
from wearline.policies.schemas import ForecastIn, ForecastOut
from wearline.policies.stored import parts_of
from wearline.records.assets import list_assets
from wearline.records.fleets import create_fleet, find_fleet, list_fleets
from wearline.records.schemas import FleetIn


@router.get("/fleets")
def fleets_page(request: Request, session: TheSession, caller: TheCaller, paging: ThePaging) -> Response:
    fleets = list_fleets(session, caller, paging)
    counts = {row.id: count_decisions(session, find_fleet(session, caller, str(row.id))) for row in fleets.items}
    return render(request, "fleets.html", fleets=fleets, counts=counts)


@router.post("/")
@router.post("/fleets")
def new_fleet(session: TheSession, caller: TheCaller, form: TheForm) -> Response:
    fleet = create_fleet(session, caller, FleetIn(**form.texts("name", "age_unit", "clock", "currency")))
    return redirect(f"/fleets/{fleet.id}/records")


@router.get("/fleets/{fleet}")
def fleet_page(
    request: Request,
    session: TheSession,
    caller: TheCaller,
    fleet: TheFleet,
    paging: ThePaging,
    search: Search = None,
    decision: Annotated[Decision | Literal[""], Query()] = "",
) -> Response:
    shown: dict[str, Any] = {"fleet": fleet, "search": search, "decision": decision, "paging": paging}
    shown["analyses"] = newest(session, caller, "analysis", AnalysisOut, fleet)
    shown["activations"] = newest(session, caller, "activation", ActivationOut, fleet)
    if fleet.policy_id is None:
        return render(request, "fleet.html", **shown, assets=list_assets(session, fleet, paging, search))
    models = {part.model: session.get_one(Job, part.model) for part in parts_of(session, fleet.policy_id)}
    return render(
        request,
        "fleet.html",
        **shown,
        advice=list_current(session, fleet, paging, decision=decision or None, search=search),
        counts=count_decisions(session, fleet),
        caveats=caveats_of(session, fleet.policy_id),
        grave=GRAVE,
        behind=[model_id for model_id, model in models.items() if freshness_of(session, model).behind],
    )


@router.get("/fleets/{fleet}/forecast")
def forecast_page(request: Request, session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    forecasts = newest(session, caller, "forecast", ForecastOut, fleet)
    return render(request, "forecast.html", fleet=fleet, parts=parts_of(session, fleet.policy_id), forecasts=forecasts)


@router.post("/fleets/{fleet}/forecast")
def new_forecast(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    asked = ForecastIn(periods=round(form.number("periods") or 12), **form.numbers("period"), **form.texts("policy"))
    start_forecast(session, caller, fleet, asked)
    return redirect(f"/fleets/{fleet.id}/forecast")
