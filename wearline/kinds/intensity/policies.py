"""What a policy on an intensity model reports."""

import math
from dataclasses import replace
from typing import Any

from engine import Caveat
from engine.arrays import Progress
from engine.kinds.intensity.policy import IntensityRule, power_law_of, rule_caveats
from engine.kinds.intensity.pricing import HorizonPricing, price, pricing_caveats, starts_of
from engine.kinds.phm.regression import repair_minimally
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.studies import MinimalRepairOut, OutcomeOut

_UNPRICED = Caveat(
    "no_long_run_cost",
    "An intensity model has no cycle that repeats, so the rule has no long-run cost. Give a `horizon` to have its cost "
    "over that.",
)


def report_policy(rule: IntensityRule, request: PolicyIn, progress: Progress) -> Outcome:
    options, pricing = rule.options, rule.pricing
    result: dict[str, Any] = {"method": "fixed_rule"} | (_costs(rule, pricing) if pricing else {})
    caveats = [*pricing_caveats(rule.fleet, options, pricing)] if pricing else [_UNPRICED]
    if pricing:  # rival rules are priced only for the report, since a backtest's folds do not need them
        by_age = replace(options, rule="run_to_failure")
        rivals = price(rule.fleet, by_age, progress, [name for name in ("age", "block") if name != options.rule])
        rules = rivals.alternatives(options) | dict(rule.alternatives)
        result["alternatives"] = {name: as_answered(OutcomeOut, long_run) for name, long_run in rules.items()}
    if options.rule == "rul_bound":
        caveats += rule_caveats(rule.model)
    if request.minimal_repair:
        # The run-in period is a component's, and this replacement is the whole asset's.
        whole = replace(options, minimum_age=0.0)
        repair = repair_minimally(power_law_of(rule.model), whole, **dict(request.minimal_repair), progress=progress)
        result["minimal_repair"] = as_answered(MinimalRepairOut, repair)
        caveats += repair.caveats
    return Outcome(result, caveats)


def _costs(rule: IntensityRule, pricing: HorizonPricing) -> dict[str, Any]:
    options, costs = rule.options, rule.options.costs
    own, starts = pricing.trials[options.rule], starts_of(rule.fleet, options)
    penalty = options.losses.failure - options.losses.preventive

    def control_limit(setting: float) -> float | None:
        """The control limit d*, averaged over the assets at the start of the horizon."""
        is_limited = options.rule == "control_limit" and math.isfinite(setting) and penalty > 0
        return penalty * float(rule.simulated.limit(starts, setting).mean()) if is_limited else None

    curve = [
        as_answered(OutcomeOut, pricing.outcome(trial, options, is_age=options.rule != "control_limit"))
        | {"control_limit": control_limit(trial.setting)}
        for trial in pricing.curve
    ]
    return {
        "method": "search" if curve else "fixed_rule",
        "control_limit": control_limit(own.setting),
        "cost_curve": curve if curve and penalty > 0 else None,
        "horizon": {
            "length": pricing.horizon,
            "start": options.horizon_from,
            "cost": costs and costs.failure * own.failures + costs.preventive * own.planned,
            "failures": own.failures,
            "planned": own.planned,
            "relative_error": own.loss_error,
            "runs": pricing.runs,
        },
    }
