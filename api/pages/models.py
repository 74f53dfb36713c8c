"""The engineer's pages for fitting and comparing models."""

from typing import Any

from fastapi import Request, Response
from pydantic import TypeAdapter

from api.pages.forms import Form, TheForm, typed_number
from api.pages.lookups import newest, with_fleet
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from engine.options import Options
from wearline.core.errors import Invalid
from wearline.jobs.queue import find_job
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.policy_request import PolicyIn, Span
from wearline.kinds.registry import DEFAULT_KIND, FLEET_JOBS, KINDS
from wearline.models.fitting import start_fleet_job, start_model
from wearline.models.freshness import freshness_of
from wearline.models.schemas import ModelOut
from wearline.policies.joining import start_join
from wearline.policies.optimising import start_policy
from wearline.policies.schemas import JoinIn, PolicySummaryOut
from wearline.policies.transitions import transitions_of
from wearline.trends.analysing import start_trend
from wearline.trends.schemas import TrendIn, TrendOut

_LISTED = 20
_SPAN: TypeAdapter[float] = TypeAdapter(Span)
_POLICY_NUMBERS = [name for name, field in Options.__dataclass_fields__.items() if field.type in (float, float | None)]
_POLICY_COSTS = [name for name in _POLICY_NUMBERS if name.endswith("_cost")]


@router.get("/fleets/{fleet}/models")
def models_page(
    request: Request,
    session: TheSession,
    caller: TheCaller,
    fleet: TheFleet,
    kind: str = DEFAULT_KIND,
    preset: str = "",
) -> Response:
    models = newest(session, caller, "model", ModelOut, fleet, limit=_LISTED)
    policies = newest(session, caller, "policy", PolicySummaryOut, fleet, limit=_LISTED)
    return render(
        request,
        "models.html",
        fleet=fleet,
        kind=KINDS.get(kind, KINDS[DEFAULT_KIND]),
        preset=preset,
        models=models,
        policies=policies,
        jobs={name: newest(session, caller, name, job.answer, fleet) for name, job in FLEET_JOBS.items()},
        trends=newest(session, caller, "trend", TrendOut, fleet),
    )


@router.post("/fleets/{fleet}/models")
def new_model(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    return redirect(f"/models/{start_model(session, caller, fleet, _model_request(form)).id}")


@router.post("/fleets/{fleet}/trend")
def new_trend(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    start_trend(session, caller, fleet, TrendIn(**form.numbers("period")))
    return redirect(f"/fleets/{fleet.id}/models#trend")


@router.post("/fleets/{fleet}/models/{name}")
def new_fleet_job(session: TheSession, caller: TheCaller, fleet: TheFleet, name: str, form: TheForm) -> Response:
    if (job := FLEET_JOBS.get(name)) is None:
        raise Invalid("invalid_input", f"No kind of model offers a '{name[:80]}'.")
    covariates = "auto" if form.text("choice") == "auto" else _covariates(form)
    start_fleet_job(session, caller, fleet, job, job.from_picks([*map(str, form.data.getlist("preset"))], covariates))
    return redirect(f"/fleets/{fleet.id}/models#{job.name}")


@router.post("/fleets/{fleet}/policies")
def join(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    asked = JoinIn.model_validate({"policies": form.data.getlist("policy")} | form.texts("optimise"))
    return redirect(f"/policies/{start_join(session, caller, fleet, asked).id}")


@router.get("/models/{id}")
def model_page(request: Request, session: TheSession, caller: TheCaller, id: PathId, interval: str = "") -> Response:
    model, fleet = with_fleet(session, caller, id, "model", ModelOut)
    freshness = freshness_of(session, find_job(session, caller, id)) if model.status == "succeeded" else None
    policies = newest(session, caller, "policy", PolicySummaryOut, fleet, id, _LISTED)
    transitions = None
    if model.status == "succeeded" and KINDS[model.kind or DEFAULT_KIND].has_bands:
        over = _SPAN.validate_python(typed_number(interval, "the interval")) if interval.strip() else None
        transitions = transitions_of(session, id, over)
    return render(
        request, "model.html", fleet=fleet, model=model, freshness=freshness, policies=policies, transitions=transitions
    )


@router.post("/models/{id}")
def new_policy(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Response:
    currency = with_fleet(session, caller, id, "model", ModelOut)[1].currency
    asked = form.numbers(*(name for name in _POLICY_NUMBERS if name not in _POLICY_COSTS))
    asked |= form.costs(currency, *_POLICY_COSTS)
    asked |= form.texts("rule", "replace_at", "between_inspections", "objective", "horizon_from")
    if monitoring := form.costs(currency, "inspection_cost", "continuous_cost") | form.numbers("interest_rate"):
        asked["monitoring"] = monitoring
    if servicing := form.costs(currency, "service_cost"):
        asked["servicing"] = servicing
    if repair := form.costs(currency, "repair_cost"):
        asked["minimal_repair"] = repair
    if form.text("sensitivity"):
        asked["sensitivity"] = {}
    return redirect(f"/policies/{start_policy(session, caller, id, PolicyIn(**asked)).id}")


def _model_request(form: Form) -> ModelRequest:
    """The fields that were filled in, as a request of the kind that the form names, or else the first that has them."""
    covariates, preset = _covariates(form), form.text("preset")
    asked = form.texts("kind", "interpolation", "mode", "component", "distribution")
    asked |= form.numbers("shape", "confidence")
    asked |= {name: numbers for name in ("percents", "ages") if (numbers := _numbers(form.text(name), f"the {name}"))}
    if covariates or form.text("choice") == "auto":
        asked["covariates"] = "auto" if form.text("choice") == "auto" else covariates
    if preset:
        asked |= next((kind.presets[preset] for kind in KINDS.values() if preset in kind.presets), {"preset": preset})
    transitions = {} if preset else form.texts("method")
    if age_breaks := _numbers(form.text("age_breaks"), "the age ranges"):
        transitions["age_breaks"] = age_breaks
    if form.text("joint") and form.text("choice") != "auto" and len(covariates) > 1:
        transitions["joint"] = [[covariate["name"] for covariate in covariates]]
    if form.text("way_back") == "none":
        transitions["way_back_assumed"] = False
    if transitions:
        asked["transitions"] = transitions
    kind = next(
        (name for name, kind in KINDS.items() if asked.keys() <= kind.request.model_fields.keys()), DEFAULT_KIND
    )
    if (kind := asked.setdefault("kind", kind)) not in KINDS:
        raise Invalid("invalid_input", f"There is no kind of model '{kind[:80]}'.")
    request: ModelRequest = KINDS[kind].request.model_validate(asked)
    return request


def _covariates(form: Form) -> list[dict[str, Any]]:
    """Those that were ticked, and a further one for each line: a name, then perhaps = expression, then : bands."""
    covariates: dict[str, dict[str, Any]] = {str(name): {"name": name} for name in form.data.getlist("covariate")}
    for line in filter(str.strip, (form.text("further") or "").splitlines()):
        definition, _, edges = line.rpartition(":") if ":" in line else (line, "", "")
        name, _, expression = (part.strip() for part in definition.partition("="))
        if not name:
            raise Invalid("invalid_input", f"Begin this line with the covariate's name: {line[:80]}")
        covariates[name] = {
            "name": name,
            "expression": expression or None,
            "bands": _numbers(edges, f"the bands of {name}") or None,
        }
    if curve := form.text("curve"):
        for ticked in form.data.getlist("covariate"):
            covariates[str(ticked)]["curve"] = curve
    return list(covariates.values())


def _numbers(text: str | None, label: str) -> list[float]:
    return [typed_number(part.rstrip(",;"), label) for part in (text or "").split()]
