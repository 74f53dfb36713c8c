"""What monitoring is worth: none, inspections or a sensor. Section 7.3 of Wu and Ryan (2010).

none        G₁ = the cost of the best age rule
periodic    G₂ = g(Δ) + inspection cost / Δ
continuous  G₃ = g(0) + interest rate × price
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from engine.arrays import Progress, ignore_progress, stage
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.options import LongRun, Options
from engine.rules.studies.interval_search import REFINEMENTS, beside, halvings

Scheme = Literal["none", "periodic", "continuous"]
_ROUGH_SENSOR = 32  # a sensor's cost gets a warning if fewer intervals than this in a median life can be computed


@dataclass(frozen=True)
class Periodic:
    interval: float
    cost_rate: float  # of replacements and failures
    total_cost_rate: float  # with the inspections
    break_even_inspection_cost: float  # at which this interval costs the same as no monitoring
    mean_cycle: float
    failure_probability: float


@dataclass(frozen=True)
class Monitoring:
    best: Scheme
    best_interval: float
    total_cost_rates: dict[Scheme, float]
    intervals: tuple[Periodic, ...]
    sensor_cost_rate: float  # g(0): of replacements and failures under continuous monitoring
    break_even_inspection_cost: float  # above it, no interval beats no monitoring
    break_even_continuous_cost: float  # above it, a sensor loses to the better of the other two
    caveats: tuple[Caveat, ...]


class Gain(NamedTuple):
    """G₁ − G₂ at one interval, which falls in a straight line with the price of an inspection."""

    interval: float
    when_free: float
    break_even: float  # the price at which it is zero

    @property
    def frequency(self) -> float:
        """Inspections in a unit of time."""
        return self.when_free / self.break_even


class Study(NamedTuple):
    """What monitoring costs, and the intervals to compare."""

    inspection_cost: float
    continuous_cost: float | None = None  # of a sensor, paid once. Without it no sensor is priced
    interest_rate: float | None = None  # for one unit of age. Without it the break-even price of a sensor is NaN
    intervals: Sequence[float] | None = None  # without them, the best one is searched for
    sensor_interval: float | None = None  # without it, a sensor's cost is extrapolated to an interval of zero


class Schemes(NamedTuple):
    """What a kind of model must supply for its monitoring to be valued."""

    long_run: Callable[[Options, Progress], LongRun]  # of the best rule for these options
    median_life: float
    shortest: float  # of the intervals that can be computed


def require_costs(options: Options) -> None:
    if options.costs is None:
        raise EngineError("invalid_policy_options", "To value monitoring, give preventive_cost and failure_cost.")


def compare_schemes(schemes: Schemes, options: Options, study: Study, progress: Progress) -> Monitoring:
    """G₁, G₂ and G₃, and the prices at which they break even."""
    long_run, median_life, shortest = schemes
    inspection_cost, continuous_cost, interest_rate, intervals, sensor_interval = study
    unmonitored = long_run(without_monitoring(options), ignore_progress).cost_rate or 0.0
    wanted = set(intervals or halvings(median_life, shortest, options.inspection_interval))
    expected = len(wanted) + 2 + (0 if intervals else 4 * REFINEMENTS)
    solved: dict[float, Periodic] = {}

    def inspect_every(interval: float) -> Periodic:
        if interval not in solved:
            part = stage(progress, min(len(solved) / expected, 1.0), min((len(solved) + 1) / expected, 1.0))
            found = long_run(inspected_every(options, interval), part)
            cost_rate, frequency = found.cost_rate or 0.0, found.availability / interval
            break_even = max(unmonitored - cost_rate, 0.0) / frequency
            total = cost_rate + inspection_cost * frequency
            solved[interval] = Periodic(
                interval, cost_rate, total, break_even, found.mean_cycle, found.failure_probability
            )
        return solved[interval]

    def cheapest() -> float:
        return min(sorted(wanted), key=lambda interval: inspect_every(interval).total_cost_rate)

    for _ in range(0 if intervals else REFINEMENTS):
        centres = cheapest(), max(sorted(wanted), key=lambda interval: solved[interval].break_even_inspection_cost)
        wanted |= {interval for centre in centres for interval in beside(centre, wanted, shortest)}
    best_interval = cheapest()
    rows = tuple(solved[interval] for interval in sorted(wanted))

    if sensor_interval:
        sensor = inspect_every(sensor_interval).cost_rate
    else:
        near, far = inspect_every(shortest).cost_rate, inspect_every(2 * shortest).cost_rate
        sensor = min(2 * near - far, near, *(row.cost_rate for row in rows))
    totals: dict[Scheme, float] = {"none": unmonitored, "periodic": solved[best_interval].total_cost_rate}
    saving = max(min(totals.values()) - sensor, 0.0)
    if continuous_cost is not None and interest_rate is not None:
        totals["continuous"] = sensor + interest_rate * continuous_cost

    caveats = []
    if options.between_inspections == "held":
        caveats.append(warning("monitoring_assumes_continuous"))
    if not sensor_interval and shortest > median_life / _ROUGH_SENSOR:
        caveats.append(warning("sensor_cost_rough", interval=shortest))
    return Monitoring(
        best=min(totals, key=totals.__getitem__),
        best_interval=best_interval,
        total_cost_rates=totals,
        intervals=rows,
        sensor_cost_rate=sensor,
        break_even_inspection_cost=max(row.break_even_inspection_cost for row in rows),
        break_even_continuous_cost=saving / interest_rate if interest_rate else math.nan,
        caveats=tuple(caveats),
    )


def price_ranges(gains: Sequence[Gain]) -> list[tuple[Gain, float, float]]:
    """The upper envelope of these gains: each that is best at some prices, with the lowest and highest of those.

    The ranges run from a free inspection to the price at which nothing is gained.
    """
    left = [gain for gain in gains if gain.when_free > 0 and gain.break_even > 0]
    ranges, price = [], 0.0
    best = max(left, key=lambda gain: (gain.when_free, gain.break_even), default=None)
    while best is not None:
        # Only a line that reaches zero later can take over, and the first to cross does.
        crossings = {
            other: (best.when_free - other.when_free) / (best.frequency - other.frequency)
            for other in left
            if other.break_even > best.break_even and other.frequency < best.frequency
        }
        following = min(crossings, key=crossings.__getitem__, default=None)
        until = best.break_even if following is None else crossings[following]
        if until > price:
            ranges.append((best, price, until))
        best, price = following, max(until, price)
    return ranges


def without_monitoring(options: Options) -> Options:
    return replace(options, rule="age", between_inspections="continuous", replace_at="any_time")


def inspected_every(options: Options, interval: float) -> Options:
    rule = options.rule if options.watches_condition else "control_limit"
    return replace(options, rule=rule, between_inspections="continuous", inspection_interval=interval)
