"""How much the rule and its cost depend on the cost ratio, which plants know only roughly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.arrays import Progress, ignore_progress, stage
from engine.errors import EngineError
from engine.options import LongRun, Options
from engine.policy.interval_tables import plan, tabulate_intervals
from engine.policy.optimisation import choose
from engine.policy.results import Solution

FACTORS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 4.0)


@dataclass(frozen=True)
class Sensitivity:
    cost_ratio: float
    control_limit: float | None
    delta: float | None
    best: LongRun  # of the rule optimised for this ratio
    regret: float  # by what fraction the original rule's loss exceeds that, if this ratio is the true one
    age_cost_rate: float | None  # of the best age rule for this ratio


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


def cost_ratios(options: Options, ratios: Sequence[float] | None) -> dict[float, Options]:
    """The options with failure_cost at each multiple of preventive_cost; for availability, likewise the downtimes.

    Without `ratios`, they run from a quarter of the options' own to four times it.
    """
    kind = "cost" if options.objective == "cost" else "downtime"
    preventive, failure = getattr(options, f"preventive_{kind}"), getattr(options, f"failure_{kind}")
    if not preventive:
        raise EngineError("invalid_policy_options", f"A cost ratio needs a preventive_{kind} above 0.")
    ratios = sorted(set(ratios or [failure / preventive * factor for factor in FACTORS]))
    return {ratio: replace(options, **{f"failure_{kind}": ratio * preventive}) for ratio in ratios}


def regret(options: Options, kept: LongRun, best: LongRun) -> float:
    """By what fraction the rule that is kept loses more than the best, under these options."""
    least, lost = (
        float(options.losses.rate(each.failure_probability, each.mean_cycle, each.early_failure_probability))
        for each in (best, kept)
    )
    return max(lost / least - 1, 0.0) if least else 0.0
