"""Fitting a proportional hazards model, or adopting one made elsewhere."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine import Caveat
from engine.arrays import Progress, stage
from engine.evidence.trend import trend_caveats
from engine.histories import Histories
from engine.histories.derived.language import sources_of
from engine.histories.moments import usual_interval
from engine.kinds.life.by_age import weibull_by_age
from engine.kinds.phm.evidence import gather_evidence
from engine.kinds.phm.evidence.influence import influential_in_hazard
from engine.kinds.phm.expected_failures import expected_failures
from engine.kinds.phm.fitting import Fitted, fit_model
from engine.kinds.phm.model import Model
from engine.kinds.phm.selection import Selection, select
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.evidence import StepOut
from wearline.kinds.interface import Fit, counts_of
from wearline.kinds.weibull_phm.parameters import Parameters, model_of, parameters_of
from wearline.kinds.weibull_phm.requests import ModelIn, TransitionsIn
from wearline.kinds.weibull_phm.schemas import EvidenceOut


def fit_hazard(histories: Histories, request: ModelIn, progress: Progress) -> Fit[Model]:
    selection = Selection(request.specification(), [], [])
    if request.covariates == "auto":
        selection = select(histories, selection.specification, stage(progress, 0.0, 0.9))
        progress = stage(progress, 0.9, 1.0)
    fitted = fit_model(histories, selection.specification, progress)
    return Fit(
        fitted.model, partial(_report, fitted, selection), partial(influential_in_hazard, fitted.design, fitted.hazard)
    )


def adopt(histories: Histories, parameters: Parameters) -> Fit[Model]:
    resets = dict(zip(histories.names, histories.reset_by_service.tolist(), strict=True))
    for covariate in parameters.covariates:
        if covariate.reset_by_service is None and not covariate.attribute:
            covariate.reset_by_service = all(resets[name] for name in sources_of([covariate]))
    model = model_of(parameters)
    return Fit(model, lambda *_: Outcome({"parameters": parameters_of(model)}))


def _report(fitted: Fitted, selection: Selection, of_records: list[Caveat], progress: Progress) -> Outcome:
    evidence = gather_evidence(replace(fitted, caveats=[*of_records, *fitted.caveats]), progress)
    used = fitted.design.histories
    result = {
        "parameters": parameters_of(fitted.model),
        "standard_errors": _standard_errors(fitted),
        "log_likelihood": fitted.hazard.log_likelihood,
        "fitted_on": counts_of(used, expected_failures(fitted.model, fitted.design))
        | {"mean_life": by_age.mean if (by_age := weibull_by_age(fitted.design.histories)) else None},
        "usual_interval": usual_interval(used),
        "interpolation": selection.specification.interpolation,
        "transitions": as_answered(TransitionsIn, selection.specification.transitions),
        "selection": [as_answered(StepOut, step) for step in selection.steps] or None,
        "verdict": evidence.verdict.grade,
        "aic": evidence.estimates.aic,
        "evidence": as_answered(EvidenceOut, evidence),
    }
    return Outcome(result, [*selection.caveats, *evidence.verdict.warnings, *fitted.caveats, *trend_caveats(used)])


def _standard_errors(fitted: Fitted) -> dict[str, Any]:
    hazard = fitted.hazard
    beta, log_eta, *gamma = np.sqrt(np.diag(hazard.covariance_with_log_eta)).tolist()
    return {
        "beta": beta or None,
        "eta": hazard.eta * log_eta or None,
        "log_eta": log_eta,
        "gamma": dict(zip(fitted.design.names, gamma, strict=True)),
    }
