"""How much the rule and its cost depend on the cost ratio, which plants know only roughly."""

from collections.abc import Sequence

from engine.arrays import Progress, ignore_progress, stage
from engine.kinds.phm.policy.interval_tables import plan, tabulate_intervals
from engine.kinds.phm.policy.optimisation import choose
from engine.kinds.phm.policy.results import Solution
from engine.rules.studies.sensitivity import Sensitivity, cost_ratios, regret


def vary_cost_ratio(
    solution: Solution, ratios: Sequence[float] | None = None, progress: Progress = ignore_progress
) -> list[Sensitivity]:
    """Optimise again under each of the `cost_ratios`."""
    options, rows = solution.options, list[Sensitivity]()
    variants = cost_ratios(options, ratios)
    tables = tabulate_intervals(plan(solution.model, options), stage(progress, 0.0, 0.1))
    for count, (ratio, varied) in enumerate(variants.items()):
        part = stage(stage(progress, 0.1, 1.0), count / len(variants), (count + 1) / len(variants))
        best = choose(tables, varied, part)
        found = best.alternatives[options.rule]
        lost = regret(varied, solution.alternatives[options.rule], found)
        rows.append(Sensitivity(ratio, best.control_limit, best.delta, found, lost, best.alternatives["age"].cost_rate))
    return rows
