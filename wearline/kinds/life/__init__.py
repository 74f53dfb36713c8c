"""Life distributions, which go by age alone."""

import math
from functools import partial
from typing import ClassVar

from engine import Caveat
from engine.arrays import Progress, stage
from engine.catalogue import MISSTATES_RISK
from engine.evidence.trend import trend_caveats
from engine.histories import Histories
from engine.histories.usable import can_be_fitted
from engine.kinds.life import Bounded, LifeFit
from engine.kinds.life.distribution import Distribution
from engine.kinds.life.evidence import gather_evidence
from engine.kinds.life.families import TITLES
from engine.kinds.life.goodness import failures_until
from engine.kinds.life.lifetimes import lifetimes_in
from engine.kinds.life.predictor import LifeModel, LifePredictor, by_age_alone, price_life, vary_cost_ratio
from engine.kinds.life.ranking import choose
from engine.options import LongRun, Options
from engine.rules.policy import Policy
from engine.rules.standard import standard_policy
from wearline.core.charts import Chart
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Fit, Result, counts_of
from wearline.kinds.life.charts import CHARTS
from wearline.kinds.life.schemas import LifeEvidence, LifeIn, LifeResult, RankedOut
from wearline.kinds.life.summary import summarise
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.standard import StandardKind
from wearline.kinds.studies import SensitivityOut

_USUAL_PERCENTS = 1.0, 5.0, 10.0, 50.0


class Life(StandardKind[LifeIn, LifeModel]):
    name = "life"
    title = "Life distribution"
    summarise = staticmethod(summarise)
    request = LifeIn
    result = LifeResult
    rules = "age", "block", "run_to_failure", "rul_bound", "control_limit", "optimal"
    studies = ("sensitivity",)
    charts = tuple(CHARTS)
    # On few failures, a hazard that levels off could rule out planned replacement where a Weibull's would not.
    automatic: ClassVar = {"prefer": "weibull"}
    distributions = TITLES  # for its form

    def fit(self, histories: Histories, request: LifeIn, progress: Progress) -> Fit[LifeModel]:
        fit = choose(lifetimes_in(histories), request.distribution, request.shape, request.prefer, progress)
        used = histories.lives(can_be_fitted(histories))
        return Fit(LifeModel(fit.life, float(used.end.max())), partial(_report, fit, used, request))

    def load_model(self, result: Result) -> LifeModel:
        return LifeModel(Distribution(result["distribution"], result["parameters"]), result["fitted_on"]["oldest"])

    def predictor(self, model: LifeModel) -> LifePredictor:
        return LifePredictor(model)

    def optimise(self, model: LifeModel, options: Options, progress: Progress) -> Policy:
        return standard_policy(LifePredictor(model), by_age_alone(options), price_life(model, options))

    optimise_quickly = optimise

    def load_policy(self, model: LifeModel, options: Options, result: Result, archive: bytes | None) -> Policy:
        return super().load_policy(model, by_age_alone(options), result, archive)

    def check_policy(self, model: LifeModel, request: PolicyIn) -> None:
        model.require_mean()
        super().check_policy(model, request.model_copy(update={"rule": by_age_alone(request.options()).rule}))

    def report_policy(self, model: LifeModel, policy: Policy, request: PolicyIn, progress: Progress) -> Outcome:
        report = super().report_policy(model, policy, request, progress)
        if not request.sensitivity:
            return report
        kept = policy.rule.alternatives[policy.options.rule]
        rows = vary_cost_ratio(model, policy.options, kept, request.sensitivity.cost_ratios)
        study = [as_answered(SensitivityOut, vars(row) | vars(row.best)) for row in rows]
        return Outcome(report.result | {"sensitivity": study}, report.warnings)

    def refit_request(self, request: LifeIn, result: Result) -> LifeIn:
        return request.model_copy(update={"distribution": result["distribution"], "prefer": None})

    def long_run(
        self, model: LifeModel, options: Options, progress: Progress
    ) -> tuple[dict[str, LongRun], dict[str, float]]:
        shape = {"beta": model.life.parameters["beta"]} if model.life.name in ("weibull", "weibull3") else {}
        return price_life(model, options).alternatives, shape

    def count_failures(self, histories: Histories, request: LifeIn, model: LifeModel) -> tuple[int, float]:
        lives = lifetimes_in(histories)
        return lives.failures, failures_until(model.life, lives)[1]

    def chart(self, result: Result, name: str, covariate: str | None, unit: str) -> Chart:
        if name not in CHARTS:
            return super().chart(result, name, covariate, unit)
        evidence = LifeEvidence.model_validate(result["evidence"])
        return CHARTS[name](self.load_model(result), evidence, result["confidence"], unit)


def _report(fit: LifeFit, used: Histories, request: LifeIn, of_records: list[Caveat], progress: Progress) -> Outcome:
    percents, confidence = sorted({*_USUAL_PERCENTS, *request.percents}), request.confidence
    misstating = [caveat for caveat in of_records if caveat.code in MISSTATES_RISK]
    evidence = gather_evidence(fit, percents, confidence, misstating, stage(progress, 0.0, 0.7))
    reliabilities = []
    for done, age in enumerate(request.ages):
        progress(0.7 + 0.3 * done / len(request.ages))
        reliabilities.append({"age": age} | _bounded("reliability", fit.reliability(age, confidence)))
    band = [{"percent": percent} | _bounded("age", b_life) for percent, b_life in evidence.b_lives.items()]
    result = {
        "distribution": fit.distribution,
        "parameters": fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "mean_life": _finite(fit.life.mean),
        "confidence": confidence,
        "b_lives": [b_life for b_life in band if b_life["percent"] in percents],
        "reliabilities": reliabilities,
        "ranking": [as_answered(RankedOut, ranked) for ranked in evidence.ranking],
        "verdict": evidence.verdict.grade,
        "evidence": as_answered(LifeEvidence, vars(evidence) | {"band": band}),
        "fitted_on": counts_of(used, failures_until(fit.life, fit.lives)[1]),
    }
    return Outcome(result, [*evidence.verdict.warnings, *trend_caveats(used)])


def _bounded(name: str, found: Bounded) -> dict[str, float | None]:
    return dict(zip((name, "lower", "upper"), map(_finite, found), strict=True))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
