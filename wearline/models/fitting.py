"""Making a model, as a job."""

from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.calibration import expected_failures, mean_life_by_age
from engine.fitting import Fitted, fit_model
from engine.histories import Histories
from engine.repairable.trend import trend_caveats
from engine.selection import Selection, select
from wearline.access.callers import Caller
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.intensity.requests import AnyModelIn
from wearline.kinds.weibull_phm.evidence import evidence_of
from wearline.kinds.weibull_phm.parameters import Parameters
from wearline.kinds.weibull_phm.requests import ModelIn
from wearline.kinds.weibull_phm.stored import model_of, parameters_of, sources_of
from wearline.models.freshness import newest_ids
from wearline.records.fleets import lock_fleet, measurement_names, set_measurements
from wearline.records.histories import load_histories
from wearline.records.schemas import Measurement
from wearline.records.tables import Fleet
from wearline.repairable.fitting import make_intensity_model


def start_model(session: Session, caller: Caller, fleet: Fleet, request: AnyModelIn) -> Job:
    return enqueue(session, caller, "model", fleet.id, request.model_dump(mode="json"))


def make_model(work: Work) -> Outcome:
    if work.request["kind"] == "intensity":
        return make_intensity_model(work)
    request = ModelIn.model_validate(work.request)
    if request.parameters:
        return _adopt(work, request.parameters)
    with work.database.read() as session:
        histories, caveats = histories_for(session, work.fleet_id, request)
        newest = newest_ids(session, work.fleet_id)
    work.progress(0.3)
    fitted, selection = fit_as_asked(histories, request, stage(work.progress, 0.3, 0.8))
    evidence, doubts = evidence_of(fitted, stage(work.progress, 0.8, 1.0))
    used = fitted.design.histories
    fitted_on = {
        "assets": len(np.unique(used.asset)),
        "lives": len(used.end),
        "failures": fitted.hazard.failures,
        "inspections": int((~np.isnan(used.readings)).any(axis=1).sum()),
        "expected_failures": expected_failures(fitted.model, fitted.design),
        "mean_life": mean_life_by_age(fitted.design),
    }
    result = {
        "kind": request.kind,
        "parameters": parameters_of(fitted.model),
        "standard_errors": _standard_errors(fitted),
        "log_likelihood": fitted.hazard.log_likelihood,
        "fitted_on": fitted_on | newest,
        "interpolation": selection.specification.interpolation,
        "transitions": asdict(selection.specification.transitions),
        "selection": [asdict(step) for step in selection.steps] or None,
        "verdict": evidence["verdict"]["grade"],
        "aic": evidence["estimates"]["aic"],
        "evidence": evidence,
    }
    return Outcome(
        result, [*caveats, *selection.caveats, *doubts, *fitted.caveats, *trend_caveats(fitted.design.histories)]
    )


def histories_for(session: Session, fleet_id: int, request: ModelIn) -> tuple[Histories, list[Caveat]]:
    """The fleet's histories, with the measurements that this model may use."""
    fleet = session.get_one(Fleet, fleet_id)
    names = measurement_names(fleet)
    if request.covariates != "auto":
        used = sources_of(request.parameters.covariates if request.parameters else request.covariates)
        names = [name for name in used if name in names]
    return load_histories(session, fleet, names, request.component)


def fit_as_asked(histories: Histories, request: ModelIn, progress: Progress) -> tuple[Fitted, Selection]:
    if request.covariates != "auto":
        return fit_model(histories, request.specification(), progress), Selection(request.specification(), [], [])
    selection = select(histories, request.specification(), stage(progress, 0.0, 0.9))
    return fit_model(histories, selection.specification, stage(progress, 0.9, 1.0)), selection


def _standard_errors(fitted: Fitted) -> dict[str, Any]:
    hazard = fitted.hazard
    beta, log_eta, *gamma = np.sqrt(np.diag(hazard.covariance_with_log_eta)).tolist()
    return {
        "beta": beta or None,
        "eta": hazard.eta * log_eta or None,
        "log_eta": log_eta,
        "gamma": dict(zip(fitted.design.names, gamma, strict=True)),
    }


def _adopt(work: Work, parameters: Parameters) -> Outcome:
    """A model made elsewhere. The fleet gains the measurements it reads, so that they can be posted."""
    fleet = lock_fleet(work.session, work.fleet_id, whole=True)
    read = [covariate for covariate in parameters.covariates if not covariate.attribute]
    added = [name for name in sources_of(read) if name not in measurement_names(fleet)]
    set_measurements(fleet, [Measurement(name=name) for name in added])
    resets = {measurement["name"]: measurement["reset_by_service"] for measurement in fleet.measurements}
    for covariate in read:
        if covariate.reset_by_service is None:
            covariate.reset_by_service = all(resets[name] for name in sources_of([covariate]))
    caveats = [Caveat("measurements_added", f"The fleet had no {', '.join(added)}, and now has.")] if added else []
    return Outcome({"kind": "weibull_phm", "parameters": parameters_of(model_of(parameters))}, caveats)
