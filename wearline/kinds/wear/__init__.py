"""The wear model, which learns from every life's readings and needs few failures or none."""

from typing import Any

from engine import Caveat
from engine.arrays import Progress
from engine.histories import Histories
from engine.kinds.wear.evidence import gather_evidence, reach_verdict
from engine.kinds.wear.fitting import fit_wear
from engine.kinds.wear.model import WearModel
from engine.kinds.wear.monitoring import value_monitoring
from engine.kinds.wear.predictor import WearPredictor
from engine.kinds.wear.screening import may_show_wear
from engine.rules.policy import Policy
from engine.rules.studies.monitoring import require_costs
from wearline.core.charts import Chart
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Fit, Result, counts_of
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.standard import StandardKind
from wearline.kinds.studies import MonitoringOut
from wearline.kinds.wear.charts import CHARTS, model_chart
from wearline.kinds.wear.schemas import WearIn, WearResult
from wearline.kinds.wear.stored import describe, load_wear
from wearline.kinds.wear.summary import summarise
from wearline.kinds.wear.views import evidence_view, parameters_view


class Wear(StandardKind[WearIn, WearModel]):
    name = "wear"
    title = "Wear"
    summarise = staticmethod(summarise)
    request = WearIn
    result = WearResult
    charts = CHARTS
    studies = ("monitoring",)

    def fit(self, histories: Histories, request: WearIn, progress: Progress) -> Fit[WearModel]:
        fit = fit_wear(histories, request.readings, progress)

        def report(caveats: list[Caveat], progress: Progress) -> Outcome:
            evidence = gather_evidence(fit)
            verdict = reach_verdict(fit, evidence)
            result = {
                "parameters": parameters_view(fit, evidence).model_dump(),
                "evidence": evidence_view(fit, evidence, verdict).model_dump(),
                "verdict": verdict.grade,
                "fitted_on": counts_of(fit.used, evidence.expected_failures),
                "wear": describe(fit.model),
            }
            return Outcome(result, [*fit.caveats, *verdict.warnings])

        return Fit(fit.model, report)

    def load_model(self, result: Result) -> WearModel:
        return load_wear(result["wear"])

    def candidate(self, histories: Histories) -> dict[str, Any] | str:
        return {} if may_show_wear(histories) else "No reading drifts through a life, or has a limit of failure."

    def predictor(self, model: WearModel) -> WearPredictor:
        return WearPredictor(model)

    def check_policy(self, model: WearModel, request: PolicyIn) -> None:
        super().check_policy(model, request)
        if request.monitoring:
            require_costs(request.options())

    def report_policy(self, model: WearModel, policy: Policy, request: PolicyIn, progress: Progress) -> Outcome:
        report = super().report_policy(model, policy, request, progress)
        if (asked := request.monitoring) is None:
            return report
        found = value_monitoring(model, policy.options, asked.study(), progress)
        study = {"monitoring": as_answered(MonitoringOut, found)}
        return Outcome(report.result | study, [*report.warnings, *found.caveats])

    def chart(self, result: Result, name: str, covariate: str | None, unit: str) -> Chart:
        evidence = WearResult.model_validate(result).evidence
        if name not in CHARTS or evidence is None:
            return super().chart(result, name, covariate, unit)
        return model_chart(evidence, name, covariate, unit)
