"""Intensity models of repairable systems, in which a replacement need not be as good as new."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from engine.arrays import Progress
from engine.evidence.trend import trend_caveats
from engine.histories import Histories
from engine.kinds.intensity.estimates import estimates_of
from engine.kinds.intensity.fleet import RepairableFleet
from engine.kinds.intensity.policy import RULES, IntensityRule, check_options, power_law_of
from engine.kinds.intensity.predictor import IntensityPredictor
from engine.kinds.intensity.pricing import FINAL_LIVES, horizon_of, price
from engine.kinds.phm.regression import Term
from engine.options import LongRun, Options
from engine.prediction.predictor import States
from engine.rules.policy import Policy
from wearline.core.charts import Chart
from wearline.core.errors import Conflict
from wearline.jobs.work import Outcome
from wearline.kinds.intensity.fitting import fit_fleet
from wearline.kinds.intensity.policies import report_policy
from wearline.kinds.intensity.requests import PRESETS, ComparisonIn, IntensityIn, comparison_of
from wearline.kinds.intensity.schemas import ComparisonOut, IntensityResult
from wearline.kinds.intensity.stored import PRICING, STATE, load_intensity, load_sample
from wearline.kinds.intensity.summary import summarise
from wearline.kinds.interface import Fit, FleetJob, Kind, Result
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.residual_charts import RESIDUAL_CHARTS, residual_chart

_FEWER_LIVES = 2_000  # to price a rule in a fold or a replicate, whose own spread far exceeds this simulation's noise


class StoringPredictor(IntensityPredictor):
    def dump(self, states: States) -> list[dict[str, Any]]:
        return [{"situation": STATE.dump(state)} for state in states.condition]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        return self.gather([STATE.load(state["situation"]) for state in stored])


class Intensity(Kind[IntensityIn, RepairableFleet]):
    name = "intensity"
    title = "Repairable system"
    summarise = staticmethod(summarise)
    request = IntensityIn
    result = IntensityResult
    renews = False
    rules = RULES
    studies = ("minimal_repair",)
    charts = RESIDUAL_CHARTS
    automatic: ClassVar = {"preset": "trend_renewal", "covariates": "auto"}
    presets = PRESETS
    jobs = (
        FleetJob(
            "comparison",
            "compare_models",
            "Fits several intensity models, and ranks them by AIC and by how well they predict residual life.",
            ComparisonIn,
            ComparisonOut,
            comparison_of,
        ),
    )

    def fit(self, histories: Histories, request: IntensityIn, progress: Progress) -> Fit[RepairableFleet]:
        return fit_fleet(histories, request, progress)

    def load_model(self, result: Result) -> RepairableFleet:
        sample = result.get("fleet_sample")
        return RepairableFleet(load_intensity(result["intensity"]), load_sample(sample) if sample else None)

    def optimise(
        self, model: RepairableFleet, options: Options, progress: Progress, lives: int = FINAL_LIVES
    ) -> Policy:
        pricing = price(model, options, progress, lives=lives) if _is_priced(options) else None
        return Policy(StoringPredictor(model.model), IntensityRule(model, options, pricing))

    def optimise_quickly(self, model: RepairableFleet, options: Options, progress: Progress) -> Policy:
        return self.optimise(model, options, progress, _FEWER_LIVES)

    def candidate(self, histories: Histories) -> dict[str, Any] | str:
        if not trend_caveats(histories):
            return "There is no sign that lives change as an asset ages."
        return dict(self.automatic)

    def check_policy(self, model: RepairableFleet, request: PolicyIn) -> None:
        check_options(options := request.options())
        super().check_policy(model, request)
        if _is_priced(options):
            horizon_of(model, options)
        if request.minimal_repair:
            power_law_of(model.model)

    def horizon(self, model: RepairableFleet, options: Options) -> float:
        return horizon_of(model, options)

    def report_policy(self, model: RepairableFleet, policy: Policy, request: PolicyIn, progress: Progress) -> Outcome:
        return report_policy(IntensityRule(model, policy.options, policy.rule.pricing), request, progress)

    def pack_policy(self, policy: Policy) -> bytes | None:
        return PRICING.pack(policy.rule.pricing) if policy.rule.pricing else None

    def load_policy(self, model: RepairableFleet, options: Options, result: Result, archive: bytes | None) -> Policy:
        by_age = (result.get("minimal_repair") or {}).get("by_age")
        pricing = PRICING.unpack(archive) if archive else None
        predictor = StoringPredictor(model.model, by_age["mean_cycle"] if by_age else np.inf)
        return Policy(predictor, IntensityRule(model, options, pricing))

    def refit_request(self, request: IntensityIn, result: Result) -> IntensityIn:
        if request.covariates != "auto":
            return request
        return request.settled(
            (Term(**covariate) for covariate in result["parameters"]["covariates"]), result["interpolation"]
        )

    def long_run(
        self, model: RepairableFleet, options: Options, progress: Progress
    ) -> tuple[dict[str, LongRun], dict[str, float]]:
        pricing = price(model, options, progress, rivals=["age"], lives=_FEWER_LIVES)
        size = len(model.model.theta)
        parameters = {
            estimate.label: estimate.value
            for estimate in estimates_of(model.model, np.zeros((size, size)), {})
            if not (estimate.stratum or "").startswith("asset=")  # a replicate has other assets
        }
        return pricing.alternatives(options), parameters

    def chart(self, result: Result, name: str, covariate: str | None, unit: str) -> Chart:
        if name not in self.charts:
            return super().chart(result, name, covariate, unit)
        if (evidence := IntensityResult.model_validate(result).evidence) is None:
            raise Conflict("no_chart", "An earlier release fitted this model, and kept no residuals. Fit it again.")
        return residual_chart(evidence.plots.residuals, name)


def _is_priced(options: Options) -> bool:
    """The residual-life rule has no setting to find, so it is priced only when a horizon is given."""
    return options.rule != "rul_bound" or options.horizon is not None
