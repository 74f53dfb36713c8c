"""The main way from records to a policy: give two costs, compare the candidates, activate."""

from fastapi import Request, Response

from api.pages.forms import TheForm
from api.pages.lookups import newest, with_fleet
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from wearline.analyses.schemas import AnalysisIn, AnalysisOut
from wearline.analyses.starting import start_analysis

_LISTED = 10


@router.get("/fleets/{fleet}/analyses")
def analyses_page(request: Request, session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    analyses = newest(session, caller, "analysis", AnalysisOut, fleet, limit=_LISTED)
    return render(request, "analyses.html", fleet=fleet, analyses=analyses)


@router.post("/fleets/{fleet}/analyses")
def new_analysis(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    asked = form.costs(fleet.currency, "preventive_cost", "failure_cost")
    asked |= form.numbers("inspection_interval", "minimum_age")
    asked |= form.texts("replace_at", "component", "mode") | {"repeat": bool(form.text("repeat"))}
    return redirect(f"/analyses/{start_analysis(session, caller, fleet.id, AnalysisIn(**asked)).id}")


@router.get("/analyses/{id}")
def analysis_page(request: Request, session: TheSession, caller: TheCaller, id: PathId) -> Response:
    analysis, fleet = with_fleet(session, caller, id, "analysis", AnalysisOut)
    return render(request, "analysis.html", fleet=fleet, analysis=analysis)
