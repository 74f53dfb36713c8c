"""A fleet's failures, planned replacements and costs in the coming periods, by simulating it under its policy.

An interval needs the whole distribution of the counts, and each asset has its own readings and its own days of
inspection. So every asset is run forward many times, event by event, and the policy is asked at each inspection.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from engine.advice.adviser import Adviser, States
from engine.arrays import Floats, Progress, ignore_progress
from engine.errors import EngineError

PLANNED, FAILURE, EARLY_FAILURE = range(3)
MOST_RUNS = 10_000
FEWEST_RUNS = 4
RUNS_FOR_QUANTILES = 500
PATHS = 400_000  # assets times runs
EVENTS = 50_000_000  # aimed at; up to ten times as many are allowed, for the fewest runs
MAX_STEPS = 20_000  # of one asset
BATCH_PATHS = 30_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """An entry a period, and a last one for all periods together."""

    mean: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    failures: Estimate
    planned: Estimate
    spares: Estimate  # one for each replacement of either kind
    cost: Estimate | None
    runs: int


def count_runs(adviser: Adviser, assets: int, horizon: float) -> int:
    """How often the fleet can be simulated, or a refusal."""
    steps = horizon * adviser.steps_per_age() + 1
    if steps > MAX_STEPS or steps * assets * FEWEST_RUNS > 10 * EVENTS:
        reach = horizon * min(MAX_STEPS, 10 * EVENTS / (FEWEST_RUNS * max(assets, 1))) / steps
        raise EngineError(
            "forecast_too_long",
            f"For this fleet and policy a forecast can reach a working age of about {0.9 * reach:.2g} ahead. "
            "Reduce period or periods.",
        )
    return int(np.clip(min(PATHS, EVENTS / steps) / max(assets, 1), FEWEST_RUNS, MOST_RUNS))


def forecast(
    adviser: Adviser, states: States, period: float, periods: int, level: float, progress: Progress = ignore_progress
) -> Forecast:
    """Each asset works for `period` in each period. The seed is fixed."""
    count, options = len(states.age), adviser.options
    runs, costs = count_runs(adviser, count, period * periods), options.costs
    prices = [costs.preventive, costs.failure, costs.failure + costs.early] if costs else [0.0, 0.0, 0.0]
    # From planned replacements, failures and early failures to the four quantities.
    worth = np.array([[0, 1, 1], [1, 0, 0], [1, 1, 1], prices], dtype=float).T
    random = np.random.default_rng(0)
    totals, variance = np.zeros((runs, periods + 1, 4)), np.zeros((periods + 1, 4))
    size = max(1, BATCH_PATHS // runs)
    for first in range(0, count, size):
        assets = np.repeat(np.arange(first, min(first + size, count)), runs)
        counts = np.zeros((len(assets), periods + 1, 3), dtype=np.float32)
        for ended in adviser.simulate(states[assets], period * periods, random):
            how = np.where(ended.failed, np.where(ended.age < options.minimum_age, EARLY_FAILURE, FAILURE), PLANNED)
            counts[ended.rows, np.minimum(ended.time // period, periods - 1).astype(np.int64), how] += 1
            progress((first + ended.done * len(assets) / runs) / count)
        counts[:, -1] = counts.sum(axis=1)
        quantities = (counts @ worth).reshape(-1, runs, periods + 1, 4)
        totals += quantities.sum(axis=0)
        variance += quantities.var(axis=1, ddof=1).sum(axis=0)

    mean, chances = totals.mean(axis=0), np.array([1 - level, 1 + level]) / 2
    if runs >= RUNS_FOR_QUANTILES:
        bounds = np.quantile(totals, chances, axis=0, method="inverted_cdf")
    else:
        bounds = _gamma_quantiles(mean, variance * (1 + 1 / runs), chances)
        bounds[..., :3] = np.round(bounds[..., :3])
    failures, planned, spares, cost = (Estimate(mean[:, each], *bounds[..., each]) for each in range(4))
    return Forecast(failures, planned, spares, cost if costs else None, runs)


def _gamma_quantiles(mean: Floats, variance: Floats, chances: Floats) -> Floats:
    """Quantiles of a gamma distribution with these moments, for a fleet too large to be run often enough to rank."""
    varies = variance > 0
    scale = np.divide(variance, mean, out=np.ones_like(mean), where=varies)
    shape = np.where(varies, mean / scale, 1.0)
    return np.where(varies, gammaincinv(shape, chances[:, None, None]) * scale, mean)
