"""What a policy on a proportional hazards model reports: its line, its curves and its studies."""

from typing import Any

import numpy as np

from engine import Caveat
from engine.arrays import Progress, stage
from engine.kinds.phm.policy import TabulatedSolution, warning_level
from engine.kinds.phm.policy.minimal_repair import repair_minimally
from engine.kinds.phm.policy.monitoring import value_monitoring
from engine.kinds.phm.policy.sensitivity import vary_cost_ratio
from engine.kinds.phm.policy.servicing import value_servicing
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.long_run import cost_points
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.studies import MinimalRepairOut, MonitoringOut, SensitivityOut, ServicingOut

LINE_POINTS = 100


def report_policy(policy: TabulatedSolution, request: PolicyIn, progress: Progress) -> Outcome:
    studies, caveats = _studies(policy, request, progress)
    result = {
        "control_limit": policy.control_limit,
        "gap_to_optimal": policy.gap_to_optimal,
        "method": policy.method,
        "warning_level": _warning_line(policy),
        "cost_curve": cost_points(policy.cost_curve, policy.options),
        "replacement_ages": {
            "covariates": [covariate.name for covariate in policy.model.covariates],
            "shape": list(policy.replacement_ages.shape),
            "ages": policy.replacement_ages.ravel().tolist(),
        },
    }
    return Outcome(result | studies, [*policy.caveats, *caveats])


def _studies(policy: TabulatedSolution, request: PolicyIn, progress: Progress) -> tuple[dict[str, Any], list[Caveat]]:
    model, options = policy.model, policy.options
    found: dict[str, Any] = {}
    caveats: list[Caveat] = []
    if request.sensitivity:
        rows = vary_cost_ratio(policy, request.sensitivity.cost_ratios, stage(progress, 0.0, 0.2))
        found["sensitivity"] = [as_answered(SensitivityOut, vars(row) | vars(row.best)) for row in rows]
    if request.minimal_repair:
        repair = repair_minimally(model, options, **dict(request.minimal_repair), progress=stage(progress, 0.2, 0.3))
        found["minimal_repair"] = as_answered(MinimalRepairOut, repair)
        caveats += repair.caveats
    if asked := request.monitoring:
        part = stage(progress, 0.3, 0.7)
        monitoring = value_monitoring(model, options, asked.study(), part)
        found["monitoring"] = as_answered(MonitoringOut, monitoring)
        caveats += monitoring.caveats
    if request.servicing:
        servicing = value_servicing(model, options, **dict(request.servicing), progress=stage(progress, 0.7, 1.0))
        found["servicing"] = as_answered(ServicingOut, servicing)
        caveats += servicing.caveats
    return found, caveats


def _warning_line(policy: TabulatedSolution) -> dict[str, Any] | None:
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
