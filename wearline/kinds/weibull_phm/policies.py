"""The engine's policy as a job's result. Numbers that are not finite are stored as null."""

from dataclasses import asdict
from typing import Any

import numpy as np

from engine.policy import Policy, warning_level

LINE_POINTS = 100


def policy_result(policy: Policy) -> dict[str, Any]:
    outcome = policy.alternatives[policy.options.rule]
    return {
        "rule": policy.options.rule,
        "control_limit": policy.control_limit,
        "replacement_age": outcome.age,
        "cost_rate": policy.cost_rate,
        "availability": policy.availability,
        "mean_cycle": policy.mean_cycle,
        "failure_probability": policy.failure_probability,
        "gap_to_optimal": policy.gap_to_optimal,
        "alternatives": {rule: asdict(outcome) for rule, outcome in policy.alternatives.items()},
        "method": policy.method,
        "inspection_interval": policy.rule.inspection_interval,
        "minimum_age": policy.rule.earliest,
        "warning_level": _warning_line(policy),
        "cost_curve": _cost_curve(policy),
        "replacement_ages": {
            "covariates": [covariate.name for covariate in policy.model.covariates],
            "shape": list(policy.replacement_ages.shape),
            "ages": policy.replacement_ages.ravel().tolist(),
        },
    }


def _warning_line(policy: Policy) -> dict[str, Any] | None:
    if policy.delta is None:
        return None
    # From the end of the run-in period to well past a life, closer together where the line bends.
    reach = 3 * policy.alternatives["run_to_failure"].mean_cycle
    ages = policy.rule.earliest + reach * np.linspace(0, 1, LINE_POINTS + 1) ** 2
    ages = ages[ages > 0]
    points = zip(ages.tolist(), warning_level(policy, ages).tolist(), strict=True)
    return {
        "delta": policy.delta,
        "decides": not len(policy.rule.margins),
        "points": [{"age": age, "level": level} for age, level in points],
    }


def _cost_curve(policy: Policy) -> list[dict[str, Any]]:
    curve, setting = policy.cost_curve, "control_limit" if policy.options.watches_condition else "age"
    costs = [None] * len(curve.settings) if curve.cost_rates is None else curve.cost_rates.tolist()
    return [
        {setting: value, "cost_rate": cost, "availability": availability}
        for value, cost, availability in zip(curve.settings.tolist(), costs, curve.availabilities.tolist(), strict=True)
    ]
