"""The best age between services, given what one costs. Banjevic et al. (2001) take that interval, t_M, as given.

    total(t_M) = Φ(t_M) + service cost × N(t_M) / the mean length of a cycle

Φ is the cost of the policy with that `service_interval`. N is the mean number of services in a life, Σ P(it is still
in service at k·t_M). That is well below W / t_M when a life holds only a few.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import SAME_AGE, Floats, Progress, ignore_progress, stage
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.kinds.phm.condition.process import chain_rates
from engine.kinds.phm.model import Chain, Model
from engine.kinds.phm.policy.control_limit import crossing_ages, measure_risks
from engine.kinds.phm.policy.interval_tables import IntervalTables, plan, tabulate_intervals
from engine.kinds.phm.policy.optimal import backward_induction
from engine.kinds.phm.policy.optimisation import choose
from engine.kinds.phm.policy.results import RuleSetting
from engine.options import Options
from engine.rules.by_age import renewal_function
from engine.rules.studies.interval_search import REFINEMENTS, beside, halvings
from engine.wording import in_words

_JUST_BEFORE = 1 - 10 * SAME_AGE  # times an age: earlier by more than the tolerance SAME_AGE


@dataclass(frozen=True)
class Serviced:
    interval: float
    cost_rate: float  # of replacements and failures
    total_cost_rate: float  # with the services
    services: float  # N
    break_even_service_cost: float  # at which this interval costs the same as no services


@dataclass(frozen=True)
class Servicing:
    best_interval: float | None  # None where no interval pays
    total_cost_rate: float
    unserviced_cost_rate: float
    intervals: tuple[Serviced, ...]
    break_even_service_cost: float  # above it, no interval beats no services
    caveats: tuple[Caveat, ...]


def check_servicing(model: Model, options: Options, intervals: Sequence[float]) -> None:
    """Refuse at once what `value_servicing` would refuse later."""
    if options.costs is None:
        raise EngineError("invalid_policy_options", "To price services, give preventive_cost and failure_cost.")
    if not any(_reset_in(model, chain) for chain in model.chains):
        raise EngineError("nothing_to_service", "A service resets none of this model's covariates, so none can pay.")
    for chain in model.chains:
        if chain.with_services is not None and np.abs(chain_rates(chain)).max() * (model.oldest or 1.0) < 1e-6:
            raise EngineError(
                "services_hide_wear",
                f"{in_words(_reset_in(model, chain))} was never seen to move between two services, so the model cannot "
                "tell what another interval would do. Take readings between services.",
            )
    if intervals:
        plan(model, replace(options, service_interval=min(intervals)))


def value_servicing(
    model: Model,
    options: Options,
    service_cost: float,
    intervals: Sequence[float] | None = None,
    progress: Progress = ignore_progress,
) -> Servicing:
    """Without `intervals`, the best one is searched for. A service takes no time."""
    check_servicing(model, options, intervals or [])
    bare = replace(model, chains=tuple(replace(chain, with_services=None) for chain in model.chains))
    unserviced = replace(options, service_interval=None)
    tables = tabulate_intervals(plan(bare, unserviced), ignore_progress)
    without = choose(tables, unserviced, ignore_progress)
    shortest = min(without.mean_cycle / 32, options.service_interval or math.inf)
    candidates = halvings(without.mean_cycle, shortest, options.service_interval)
    wanted = set(
        intervals
        or [interval for interval in candidates if _is_computable(bare, options, interval)]
        or [max(candidates)]
    )
    expected = len(wanted) + (0 if intervals else 2 * REFINEMENTS)
    solved: dict[float, Serviced] = {}

    def service_every(interval: float) -> Serviced:
        if interval not in solved:
            part = stage(progress, min(len(solved) / expected, 1.0), min((len(solved) + 1) / expected, 1.0))
            serviced = replace(options, service_interval=interval)
            tables = tabulate_intervals(plan(bare, serviced), stage(part, 0.0, 0.25))
            found = choose(tables, serviced, stage(part, 0.25, 1.0))
            services = services_in_a_life(tables, serviced, found.rule)
            cost_rate, frequency = found.cost_rate or 0.0, services * found.availability / found.mean_cycle
            break_even = max((without.cost_rate or 0.0) - cost_rate, 0.0) / frequency if services > 1e-3 else 0.0
            solved[interval] = Serviced(interval, cost_rate, cost_rate + service_cost * frequency, services, break_even)
        return solved[interval]

    def cheapest() -> Serviced:
        return min(map(service_every, sorted(wanted)), key=lambda row: row.total_cost_rate)

    for _ in range(0 if intervals else REFINEMENTS):
        wanted |= beside(cheapest().interval, wanted, shortest)
    best = cheapest()
    pays = service_cost < best.break_even_service_cost
    rows = tuple(solved[interval] for interval in sorted(wanted))
    caveats = [_assumption(model)]
    if pays and not intervals and best.interval == min(wanted):
        caveats.append(warning("service_search_cut_short", interval=best.interval))
    return Servicing(
        best_interval=best.interval if pays else None,
        total_cost_rate=best.total_cost_rate if pays else without.cost_rate or 0.0,
        unserviced_cost_rate=without.cost_rate or 0.0,
        intervals=rows,
        break_even_service_cost=max(row.break_even_service_cost for row in rows),
        caveats=tuple(caveats),
    )


def services_in_a_life(tables: IntervalTables, options: Options, rule: RuleSetting) -> float:
    """N. A service that falls on an inspection is done before it; one that falls on a fixed age is not done."""
    ages, process = tables.plan.ages, tables.plan.process
    every = process.service_interval
    services = every * np.arange(1, min(rule.age * _JUST_BEFORE, ages[-1]) // every + 1)
    if not options.watches_condition:
        reaching = 1 - tables.lifetime.at(services)[:, 0]
        if options.rule != "block" or math.isinf(rule.age):
            return float(reaching.sum())
        # Each life that begins early enough in the block may reach a service. A block holds 1 + M(T) lives.
        lives = 1 + renewal_function(tables.lifetime.at, rule.age, np.append(0.0, services))
        return float(reaching @ lives[1:] / lives[0])

    stops, states = _stop_ages(tables, options, rule), np.arange(process.states)
    before = services * _JUST_BEFORE
    firsts = np.searchsorted(before, ages)
    alive, count = process.initial, 0.0
    for interval in range(tables.timeline.intervals):
        for age in before[firsts[interval] : firsts[interval + 1]]:
            surviving = 1 - tables.curves.at(np.full(len(states), age), states)[:, 0]
            count += float(alive @ (surviving * (stops[interval] >= age)))
        alive = tables.timeline.carry(interval, (alive * np.isinf(stops[interval]))[None])[0]
        if alive.sum() < 1e-9:
            break
    return count


def _stop_ages(tables: IntervalTables, options: Options, rule: RuleSetting) -> Floats:
    """Interval × state: when a rule that watches condition replaces within the interval; infinite where it does not."""
    any_time, starts = options.replace_at == "any_time", tables.plan.ages[:-1, None]
    risks = measure_risks(tables, any_time)
    if options.rule == "rul_bound":
        return np.where((tables.whole[:, 0] >= options.failure_threshold) & risks.allowed[:, None], starts, np.inf)
    if options.rule == "optimal" and math.isfinite(rule.log_limit):
        return backward_induction(tables, risks.allowed, any_time, math.exp(rule.log_limit)).stop_ages
    crossing = np.maximum(crossing_ages(tables, np.array([rule.log_limit])), rule.earliest) if any_time else 0.0
    return np.where((risks.levels >= rule.log_limit) & risks.allowed[:, None], np.maximum(starts, crossing), np.inf)


def _is_computable(model: Model, options: Options, interval: float) -> bool:
    """Frequent services can lengthen lives past the number of intervals that a policy may have."""
    try:
        plan(model, replace(options, service_interval=interval))
    except EngineError:
        return False
    return True


def _reset_in(model: Model, chain: Chain) -> list[str]:
    """The names of the chain's covariates that a service changes."""
    members = (model.covariates[position] for position in chain.covariates)
    return [member.name for member in members if member.reset_by_service and len(member.values) > 1]


def _assumption(model: Model) -> Caveat:
    names = in_words([name for chain in model.chains for name in _reset_in(model, chain)])
    is_seen = any(chain.with_services is not None for chain in model.chains)
    message = (
        f"The study of services assumes that each makes {names} as new, and takes away the risk with it. If a reading "
        "only shows damage that a service does not mend, the saving is not real. "
    ) + ("Intervals longer than those on record are a guess." if is_seen else "The model has seen no such service.")
    return Caveat("service_effect_assumed", message)
