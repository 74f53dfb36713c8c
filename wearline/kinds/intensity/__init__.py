"""Intensity models of repairable systems, in which a replacement need not be as good as new."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine import Caveat
from engine.advice.adviser import States
from engine.arrays import Progress
from engine.histories import Histories
from engine.options import Options
from engine.policy.minimal_repair import repair_minimally
from engine.repairable.adviser import IntensityAdviser, check_options, power_law_of, rule_caveats
from engine.repairable.fit import fit_intensity
from engine.repairable.model import IntensityModel
from engine.repairable.sequence import written_out
from engine.repairable.trend import trend_caveats
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.intensity.requests import IntensityIn
from wearline.kinds.intensity.schemas import IntensityResult
from wearline.kinds.intensity.stored import STATE, describe, estimates_view, load_intensity
from wearline.kinds.interface import Fit, Kind, Result, counts_of
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.studies import MinimalRepairOut


class StoringAdviser(IntensityAdviser):
    def dump(self, states: States) -> list[dict[str, Any]]:
        return [{"situation": STATE.dump(each)} for each in states.condition]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        return self.gather([STATE.load(each["situation"]) for each in stored])


class Intensity(Kind[IntensityIn, IntensityModel, StoringAdviser]):
    name = "intensity"
    title = "Repairable system"
    request = IntensityIn
    result = IntensityResult
    rules = ("rul_bound",)
    studies = ("minimal_repair",)

    def fit(self, histories: Histories, request: IntensityIn, progress: Progress) -> Fit[IntensityModel]:
        histories = written_out(histories)
        fit = fit_intensity(histories, request.form(), histories.tags, progress)
        fitted_on = counts_of(fit.histories, fit.expected_failures)
        result = {"fitted_on": fitted_on, "intensity": describe(fit.model)} | estimates_view(fit)
        return Fit(fit.model, lambda *_: Outcome(result, fit.caveats))

    def load_model(self, result: Result) -> IntensityModel:
        return load_intensity(result["intensity"])

    def optimise(self, model: IntensityModel, options: Options, progress: Progress) -> StoringAdviser:
        return StoringAdviser(model, options)  # the rule has nothing to optimise

    def candidate(self, histories: Histories) -> dict[str, Any] | str:
        if not trend_caveats(histories):
            return "There is no sign that lives change as an asset ages."
        return {"preset": "trend_renewal"}

    def check_policy(self, model: IntensityModel, request: PolicyIn) -> None:
        check_options(request.options())
        super().check_policy(model, request)
        if request.minimal_repair:
            power_law_of(model)

    def report_policy(self, adviser: StoringAdviser, request: PolicyIn, progress: Progress) -> Outcome:
        message = "An intensity model has no cycle that repeats, so the rule has no long-run cost. Backtest it."
        caveats = [Caveat("no_long_run_cost", message), *rule_caveats(adviser.model)]
        if not request.minimal_repair:
            return Outcome({"method": "fixed_rule"}, caveats)
        # The run-in period is a component's, and this replacement is the whole asset's.
        options = replace(adviser.options, minimum_age=0.0)
        repair = repair_minimally(
            power_law_of(adviser.model), options, **dict(request.minimal_repair), progress=progress
        )
        result = {"method": "fixed_rule", "minimal_repair": as_answered(MinimalRepairOut, repair)}
        return Outcome(result, [*caveats, *repair.caveats])

    def load_policy(
        self, model: IntensityModel, options: Options, result: Result, archive: bytes | None
    ) -> StoringAdviser:
        by_age = (result.get("minimal_repair") or {}).get("by_age")
        return StoringAdviser(model, options, by_age["mean_cycle"] if by_age else np.inf)
