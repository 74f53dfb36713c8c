"""Survival trees, for counters, error logs and failures that come abruptly."""

from dataclasses import replace

from engine.arrays import Progress
from engine.histories import Histories
from engine.kinds.forest.evidence import LEADING, evidence_of
from engine.kinds.forest.fit import ForestFit, count_failures, fit_forest
from engine.kinds.forest.model import ForestModel
from engine.kinds.forest.predictor import ForestPredictor
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.forest.schemas import ForestEvidence, ForestIn, ForestResult
from wearline.kinds.forest.stored import describe, load_forest
from wearline.kinds.forest.summary import summarise
from wearline.kinds.interface import Fit, Result, counts_of
from wearline.kinds.standard import StandardKind


class SurvivalForest(StandardKind[ForestIn, ForestModel]):
    name = "forest"
    title = "Survival trees"
    summarise = staticmethod(summarise)
    request = ForestIn
    result = ForestResult

    def fit(self, histories: Histories, request: ForestIn, progress: Progress) -> Fit[ForestModel]:
        fit = fit_forest(_as_asked(histories, request), request.readings, request.attributes, progress)
        return Fit(fit.model, lambda *_: _report(fit))

    def load_model(self, result: Result) -> ForestModel:
        return load_forest(result["forest"])

    def predictor(self, model: ForestModel) -> ForestPredictor:
        return ForestPredictor(model)

    def count_failures(self, histories: Histories, request: ForestIn, model: ForestModel) -> tuple[int, float]:
        return count_failures(model, _as_asked(histories, request))


def _as_asked(histories: Histories, request: ForestIn) -> Histories:
    """Drops the stated limits for a model of one mode, since a limit does not say which mode it belongs to."""
    return replace(histories, limits={}) if request.mode else histories


def _report(fit: ForestFit) -> Outcome:
    forest, evidence = fit.model.forest, evidence_of(fit)
    result = {
        "parameters": {
            "covariates": [{"name": name} for name, share in evidence.importance.items() if share >= LEADING],
            "trees": len(forest.trees.roots),
            "trust": forest.blend.trust,
            "by_age": {"beta": forest.by_age.beta, "eta": forest.by_age.eta},
            "usual_interval": forest.gap,
        },
        "evidence": as_answered(ForestEvidence, evidence),
        "verdict": evidence.verdict.grade,
        "fitted_on": counts_of(fit.lives, count_failures(fit.model, fit.lives)[1]),
        "forest": describe(fit.model),
    }
    return Outcome(result, evidence.verdict.warnings)
