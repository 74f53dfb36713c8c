"""How much a rule and its cost depend on the cost ratio, which plants know only roughly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.errors import EngineError
from engine.options import LongRun, Options

FACTORS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 4.0)  # times the policy's own cost ratio, tried by default


@dataclass(frozen=True)
class Sensitivity:
    cost_ratio: float
    control_limit: float | None
    delta: float | None
    best: LongRun  # of the rule optimised for this ratio
    regret: float  # by what fraction the original rule's loss exceeds that, if this ratio is the true one
    age_cost_rate: float | None  # of the best age rule for this ratio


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
        float(options.losses.rate(rule.failure_probability, rule.mean_cycle, rule.early_failure_probability))
        for rule in (best, kept)
    )
    return max(lost / least - 1, 0.0) if least else 0.0
