"""A fleet's failures, planned replacements and costs in the coming periods, by simulating it under its policy.

An interval needs the whole distribution of the counts, and each asset has its own readings and its own days of
inspection. So every asset is run forward many times, event by event, and the policy is asked at each inspection.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from engine.arrays import Floats, Progress, ignore_progress
from engine.errors import EngineError
from engine.prediction.predictor import States
from engine.rules.policy import Policy

MOST_RUNS, FEWEST_RUNS = 10_000, 4  # of the whole fleet; more runs give steadier bounds, and take longer
RUNS_FOR_QUANTILES = 500  # with fewer, the bounds come from a gamma distribution
PATHS = 400_000  # the budget of assets times runs
EVENTS = 50_000_000  # the budget of simulated events; FEWEST_RUNS may take ten times as many
MAX_STEPS = 20_000  # of one asset; a longer forecast is refused
BATCH_PATHS = 30_000  # simulated at once, to bound the memory


@dataclass(frozen=True, eq=False)
class PeriodTotals:
    """An entry a period, and a last one for all periods together."""

    mean: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    failures: PeriodTotals
    planned: PeriodTotals
    spares: PeriodTotals  # one for each replacement of either kind
    cost: PeriodTotals | None
    runs: int
    by_mode: list[dict[int, float]]  # for each component, the mean failures of each of its modes in all periods


def count_runs(policy: Policy, assets: int, horizon: float) -> int:
    """How often the fleet can be simulated, or a refusal."""
    steps = horizon * policy.rule.steps_per_age() + 1
    if steps > MAX_STEPS or steps * assets * FEWEST_RUNS > 10 * EVENTS:
        reach = horizon * min(MAX_STEPS, 10 * EVENTS / (FEWEST_RUNS * max(assets, 1))) / steps
        raise EngineError(
            "forecast_too_long",
            f"For this fleet and policy a forecast can reach a working age of about {0.9 * reach:.2g} ahead. "
            "Reduce period or periods.",
        )
    return int(np.clip(min(PATHS, EVENTS / steps) / max(assets, 1), FEWEST_RUNS, MOST_RUNS))


def forecast(
    components: Sequence[tuple[Policy, States]],
    period: float,
    periods: int,
    level: float,
    progress: Progress = ignore_progress,
) -> Forecast:
    """Totals over components that each follow their own policy, and work `period` a period. The seed is fixed."""
    count, random = sum(len(states.age) for _, states in components), np.random.default_rng(0)
    runs = min(count_runs(policy, count, period * periods) for policy, _ in components)
    totals, variance = np.zeros((runs, periods + 1, 4)), np.zeros((periods + 1, 4))
    size, done, by_mode = max(1, BATCH_PATHS // runs), 0, []
    for policy, states in components:
        by_mode.append(modes := Counter[int]())
        for first in range(0, len(states.age), size):
            assets = np.repeat(np.arange(first, min(first + size, len(states.age))), runs)
            counts = np.zeros((len(assets), periods + 1, 4))  # of failures, planned replacements and both; and the cost
            for ended in policy.rule.simulate(policy.predictor, states[assets], period * periods, random):
                cost = policy.rule.terms.cost_of(ended.mode, ended.age)
                added = np.column_stack([ended.failed, ~ended.failed, np.ones(len(cost)), cost])
                counts[ended.rows, np.minimum(ended.time // period, periods - 1).astype(np.int64)] += added
                modes.update(dict(enumerate(np.bincount(ended.mode[ended.failed]))))
                progress((done + ended.done * len(assets) / runs) / count)
            counts[:, -1] = counts.sum(axis=1)
            quantities = counts.reshape(-1, runs, periods + 1, 4)
            totals += quantities.sum(axis=0)
            variance += quantities.var(axis=1, ddof=1).sum(axis=0)
            done += len(quantities)

    mean, chances = totals.mean(axis=0), np.array([1 - level, 1 + level]) / 2
    if runs >= RUNS_FOR_QUANTILES:
        bounds = np.quantile(totals, chances, axis=0, method="inverted_cdf")
    else:
        bounds = _gamma_quantiles(mean, variance * (1 + 1 / runs), chances)
        bounds[..., :3] = np.round(bounds[..., :3])
    failures, planned, spares, spent = (PeriodTotals(mean[:, column], *bounds[..., column]) for column in range(4))
    means = [{mode: float(total) / runs for mode, total in failed.items()} for failed in by_mode]
    has_costs = all(policy.rule.terms.costs for policy, _ in components)
    return Forecast(failures, planned, spares, spent if has_costs else None, runs, means)


def _gamma_quantiles(mean: Floats, variance: Floats, chances: Floats) -> Floats:
    """Quantiles of a gamma distribution with these moments, where there are too few runs for empirical ones."""
    varies = variance > 0
    scale = np.divide(variance, mean, out=np.ones_like(mean), where=varies)
    shape = np.where(varies, mean / scale, 1.0)
    return np.where(varies, gammaincinv(shape, chances[:, None, None]) * scale, mean)
