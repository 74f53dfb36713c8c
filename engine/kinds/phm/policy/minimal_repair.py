"""Minimal repair: a failure is mended, leaving age and condition as they were, and the system is replaced later.

It is replaced either at a fixed age, or at its nth failure in place of a repair (Vlok 2001, section 1.2.4.2). Given
the path of its condition, failures are a Poisson process with the model's hazard as intensity.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln

from engine.arrays import Floats, Progress, ignore_progress
from engine.catalogue import warning
from engine.errors import Caveat
from engine.kinds.phm.condition.advance import advance, log_baseline_increment
from engine.kinds.phm.condition.process import Process
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy.interval_tables import Plan, plan
from engine.kinds.phm.remaining_life.timeline import MAX_INTERVALS
from engine.options import Options

MAX_COUNT = 2048  # the highest n tried for replacement at the nth failure
COUNTED_NUMBERS = 200_000  # states times counts; lowers that n for a large model, to bound the work
_SEARCH_REACH = 200  # the best age is sought until repairs have cost so many replacements
_STEP_GROWTH = 0.02  # the relative rise of H₀ in one step of age; smaller is more accurate, and slower


@dataclass(frozen=True)
class RepairRule:
    mean_cycle: float  # the age at replacement, or its mean
    repairs: float  # in one cycle: their mean number, or one fewer than the failure that brings replacement
    cost_rate: float | None
    availability: float


@dataclass(frozen=True)
class MinimalRepair:
    by_age: RepairRule | None  # None where no best rule was found; a caveat says why
    by_count: RepairRule | None
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True)
class _RepairCosts:
    options: Options
    repair_cost: float
    repair_downtime: float

    def rate(self, objective: str, working: Floats, repairs: Floats) -> Floats:
        """The cost, or else the downtime, for a unit of time: (replacement + repairs) / (W + downtime)."""
        down = self.options.preventive_downtime + self.repair_downtime * repairs
        costs = self.options.costs if objective == "cost" else None
        return (costs.preventive + self.repair * repairs if costs else down) / (working + down)

    @property
    def repair(self) -> float:
        return self.repair_cost + self.options.failure_downtime_cost * self.repair_downtime

    def cheapest(self, working: Floats, repairs: Floats) -> int:
        losses = self.rate(self.options.objective, working, repairs)
        losses[working < self.options.minimum_age] = np.inf
        return len(losses) - 1 - int(losses[::-1].argmin())

    def rule(self, working: Floats, repairs: Floats) -> RepairRule:
        best = self.cheapest(working, repairs)
        cost_rate = float(self.rate("cost", working, repairs)[best]) if self.options.costs else None
        availability = 1 - float(self.rate("availability", working, repairs)[best])
        return RepairRule(float(working[best]), float(repairs[best]), cost_rate, availability)


def repair_minimally(
    model: Model,
    options: Options,
    repair_cost: float,
    repair_downtime: float = 0.0,
    progress: Progress = ignore_progress,
) -> MinimalRepair:
    """The best age, and the best failure, at which to replace, at the preventive cost and with no inspections."""
    sized = plan(model, replace(options, rule="age", between_inspections="continuous", replace_at="any_time"))
    costs = _RepairCosts(options, repair_cost, repair_downtime)
    repair = costs.repair if options.objective == "cost" else repair_downtime
    break_even = options.losses.preventive / repair if repair else 0.0  # repairs that cost one replacement
    ages, failures = _mean_failures(sized, _SEARCH_REACH * (break_even + 1))
    best = costs.cheapest(ages, failures)
    if best == len(ages) - 1:
        return MinimalRepair(None, None, (warning("repair_for_ever", age=ages[-1], failures=failures[-1]),))
    # The mean count is close to a power of age, so it is interpolated as one.
    near = np.linspace(ages[max(best - 1, 0)], ages[best + 1], 4001)
    by_age = costs.rule(near, np.exp(np.interp(np.log(near), np.log(ages), np.log(failures))))
    progress(0.3)

    most = min(MAX_COUNT, max(COUNTED_NUMBERS // sized.process.states, 16))
    counts = min(math.ceil(2 * max(by_age.repairs, break_even)) + 8, most)
    mean_ages = _mean_ages_of_failures(sized, counts, lambda fraction: progress(0.3 + 0.7 * fraction))
    repairs = np.arange(len(mean_ages), dtype=float)
    if not len(mean_ages) or costs.cheapest(mean_ages, repairs) == len(mean_ages) - 1:
        return MinimalRepair(by_age, None, (warning("count_out_of_reach", count=len(mean_ages)),))
    return MinimalRepair(by_age, costs.rule(mean_ages, repairs), ())


def _steps(sized: Plan) -> Iterator[tuple[float, float]]:
    """Steps in proportion to age, that end at each service."""
    growth = _STEP_GROWTH / max(sized.process.model.beta, 1.0)
    every, start, stop = sized.process.service_interval, 0.0, sized.lifespan.median * 1e-6
    for _ in range(MAX_INTERVALS):
        yield start, stop
        start = stop
        longest = start * (growth if start > sized.lifespan.median / 20 else 0.1)
        stop = min(start + min(longest, every / 8), (math.floor(start / every + 1e-9) + 1) * every)
        if stop > 1e12 * sized.lifespan.median:
            return


def _move_condition(process: Process, chances: Floats, start: float, stop: float) -> Floats:
    """Advance the chances of each state from `start` to `stop`, with nothing lost to failure."""
    if process.states == 1:
        return chances
    no_failures = replace(process, composite=np.full(process.states, -np.inf), step=math.inf, coarse_after=math.inf)
    return np.asarray(advance(no_failures, chances, np.array([start]), np.array([stop]))[0])


def _expected_failures(process: Process, start: float, stop: float) -> Floats:
    """exp(γ·z)·(H₀(stop) − H₀(start)): the mean number of failures over a step, in each state."""
    log_increment = log_baseline_increment(process.model, np.array(start), np.array(stop - start))
    return np.exp(np.clip(log_increment + process.composite, -300.0, 300.0))


def _mean_failures(sized: Plan, enough: float) -> tuple[Floats, Floats]:
    """Ages, and the mean number of failures by each, with condition taken at the middle of each step."""
    chances, at, points = sized.process.initial[None], 0.0, [(0.0, 0.0)]
    for start, stop in _steps(sized):
        chances, at = _move_condition(sized.process, chances, at, (start + stop) / 2), (start + stop) / 2
        points.append((stop, points[-1][1] + float(chances[0] @ _expected_failures(sized.process, start, stop))))
        if points[-1][1] > enough and stop > 2 * sized.earliest:
            break
    ages, failures = np.array(points[1:]).T
    return ages, failures


def _mean_ages_of_failures(sized: Plan, counts: int, progress: Progress) -> Floats:
    """The mean age at each of the first failures, as the integral of the chance that it has not yet come."""
    chances = np.zeros((counts, sized.process.states))  # of each number of failures so far, and state
    chances[0] = sized.process.initial
    numbers = np.arange(counts)[:, None]
    to_come, mean_ages, at = np.ones(counts), np.zeros(counts), 0.0
    for start, stop in _steps(sized):
        chances, at = _move_condition(sized.process, chances, at, (start + stop) / 2), (start + stop) / 2
        means = _expected_failures(sized.process, start, stop)
        poisson = np.exp(numbers * np.log(means) - means - gammaln(numbers + 1))
        added = np.fft.rfft(chances, 2 * counts, axis=0) * np.fft.rfft(poisson, 2 * counts, axis=0)
        chances = np.maximum(np.fft.irfft(added, axis=0)[:counts], 0.0)
        before, to_come = to_come, np.cumsum(chances.sum(axis=1))
        mean_ages += (before + to_come) / 2 * (stop - start)
        progress(max(1 - float(to_come.mean()), 0.0))
        if to_come[-1] < 1e-9:
            break
    return mean_ages[to_come < 1e-6]
