"""The Weibull proportional hazards model, whose covariates move between bands as Markov chains."""

from typing import ClassVar

from engine.arrays import Progress
from engine.histories import Histories
from engine.kinds.phm.expected_failures import expected_failures
from engine.kinds.phm.fitting import design_of
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy import hazard_policy, optimise, solve
from engine.kinds.phm.policy.interval_tables import plan
from engine.kinds.phm.policy.monitoring import check_monitoring
from engine.kinds.phm.policy.servicing import check_servicing
from engine.options import LongRun, Options
from engine.rules.policy import Policy
from wearline.core.charts import Chart
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Fit, Kind, Result
from wearline.kinds.policy_request import STUDIES, PolicyIn
from wearline.kinds.transitions import TransitionsOut
from wearline.kinds.weibull_phm.archive import ARCHIVE
from wearline.kinds.weibull_phm.charts import CHARTS, model_chart
from wearline.kinds.weibull_phm.fitting import adopt, fit_hazard
from wearline.kinds.weibull_phm.parameters import Parameters, model_of
from wearline.kinds.weibull_phm.policies import report_policy
from wearline.kinds.weibull_phm.requests import CovariateIn, ModelIn
from wearline.kinds.weibull_phm.schemas import WeibullResult
from wearline.kinds.weibull_phm.summary import summarise
from wearline.kinds.weibull_phm.transitions import transition_tables


class WeibullPhm(Kind[ModelIn, Model]):
    name = "weibull_phm"
    title = "Proportional hazards"
    summarise = staticmethod(summarise)
    request = ModelIn
    result = WeibullResult
    rules = "control_limit", "optimal", "age", "block", "run_to_failure", "rul_bound"
    studies = STUDIES
    charts = CHARTS
    has_bands = True
    automatic: ClassVar = {"covariates": "auto"}

    def fit(self, histories: Histories, request: ModelIn, progress: Progress) -> Fit[Model]:
        return adopt(histories, request.parameters) if request.parameters else fit_hazard(histories, request, progress)

    def load_model(self, result: Result) -> Model:
        return model_of(Parameters.model_validate(result["parameters"]))

    def optimise(self, model: Model, options: Options, progress: Progress) -> Policy:
        return hazard_policy(optimise(model, options, progress))

    def check_policy(self, model: Model, request: PolicyIn) -> None:
        plan(model, options := request.options())
        if asked := request.monitoring:
            check_monitoring(model, options, asked.study())
        if request.servicing:
            check_servicing(model, options, request.servicing.intervals or [])

    def report_policy(self, model: Model, policy: Policy, request: PolicyIn, progress: Progress) -> Outcome:
        return report_policy(policy.rule.pricing, request, progress)

    def pack_policy(self, policy: Policy) -> bytes:
        return ARCHIVE.pack(policy.rule.pricing)

    def load_policy(self, model: Model, options: Options, result: Result, archive: bytes | None) -> Policy:
        return hazard_policy(ARCHIVE.unpack(archive or b""))

    def refit_request(self, request: ModelIn, result: Result) -> ModelIn:
        stored = WeibullResult.model_validate(result | {"evidence": None})
        covariates = [
            CovariateIn(
                name=covariate.name,
                expression=covariate.expression,
                bands=None if covariate.levels else covariate.bands,
                when_unread=covariate.when_unread,
            )
            for covariate in (stored.parameters.covariates if stored.parameters else [])
        ]
        chosen = {name: value for name in ("interpolation", "transitions") if (value := getattr(stored, name))}
        return request.model_copy(update=chosen | {"covariates": covariates})

    def long_run(
        self, model: Model, options: Options, progress: Progress
    ) -> tuple[dict[str, LongRun], dict[str, float]]:
        return solve(model, options, progress).alternatives, {"beta": model.beta}

    def count_failures(self, histories: Histories, request: ModelIn, model: Model) -> tuple[int, float]:
        design = design_of(histories, request.specification())
        return design.histories.total(design.histories.failed), expected_failures(model, design)

    def transitions(self, result: Result, interval: float | None) -> TransitionsOut:
        model = self.load_model(result)
        is_counted = any(chain.step for chain in model.chains)  # its own step is then the usual one
        return transition_tables(model, interval or (None if is_counted else result.get("usual_interval")))

    def chart(self, result: Result, name: str, covariate: str | None, unit: str) -> Chart:
        if name not in CHARTS:
            return super().chart(result, name, covariate, unit)
        evidence = WeibullResult.model_validate(result).evidence
        return model_chart(evidence.plots if evidence else None, name, covariate, unit)
