"""From a model and options to the best rule of the kind asked for, with the other kinds beside it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Progress, ignore_progress, stage
from engine.errors import Caveat
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy.control_limit import Risks, crossing_ages, evaluate, find_limit, measure_risks
from engine.kinds.phm.policy.interval_tables import IntervalTables, plan, tabulate_intervals
from engine.kinds.phm.policy.optimal import find_optimum
from engine.kinds.phm.policy.results import RuleSetting, Solution, TabulatedSolution
from engine.kinds.phm.remaining_life.table import tabulate_life
from engine.options import Costs, Options
from engine.rules.by_age import Search, find_age, find_block, one_mode_lifetime
from engine.rules.cost_curve import cost_curve
from engine.rules.costs import Terms


@dataclass(frozen=True, eq=False)
class _BestRule:
    """The best rule of one kind."""

    rule: RuleSetting
    result: Floats  # Q, W, and the chance that a life ends in an early failure
    method: str
    replacement_ages: Floats | float
    settings: Floats  # tried on the way, for the cost curve
    results: Floats


def optimise(model: Model, options: Options, progress: Progress = ignore_progress) -> TabulatedSolution:
    """The best rule, ready to give advice."""
    tables = tabulate_intervals(plan(model, options), stage(progress, 0.0, 0.2))
    solution = choose(tables, options, stage(progress, 0.2, 0.8))
    sized = tables.plan
    del tables  # the largest arrays, no longer needed
    life = tabulate_life(sized.process, sized.lifespan, sized.inspection_interval, stage(progress, 0.8, 1.0))
    return TabulatedSolution(**vars(solution), life=life)


def solve(model: Model, options: Options, progress: Progress = ignore_progress) -> Solution:
    """The best rule and its costs, without the table of remaining life."""
    tables = tabulate_intervals(plan(model, options), stage(progress, 0.0, 0.25))
    return choose(tables, options, stage(progress, 0.25, 1.0))


def choose(tables: IntervalTables, options: Options, progress: Progress) -> Solution:
    """The best rule, from tables planned for these options or for others that differ only in their costs."""
    process, losses = tables.plan.process, options.losses
    found = _find_rules(tables, options, progress)
    chosen = found[options.rule]
    loss = float(losses.rate(*chosen.result))
    options.check_downtime(loss)
    caveats = list(tables.plan.caveats)
    if options.rule not in ("run_to_failure", "rul_bound") and chosen.result[0] == 1:
        reason = (
            "a failure is no worse than a preventive replacement"
            if losses.favour_failure(tables.mean_life, tables.early)
            else "no planned replacement of this kind pays for the life that it gives up"
        )
        caveats.append(Caveat("run_to_failure_is_best", f"It is best to run to failure: {reason}."))

    model, log_limit = process.model, chosen.rule.log_limit
    penalty = losses.failure - losses.preventive
    replacement_ages = np.empty(process.states)
    shape = tuple(len(covariate.values) for covariate in model.covariates)
    states = np.ravel_multi_index(tuple(process.bands.T), shape) if shape else 0
    replacement_ages[states] = np.squeeze(chosen.replacement_ages)
    alternatives = {name: options.long_run(best.result, best.rule.age) for name, best in found.items()}
    outcome = alternatives[options.rule]
    varied = found["control_limit"] if options.watches_condition else chosen
    least = float(losses.rate(*found["optimal"].result)) if "optimal" in found else None
    return Solution(
        model=model,
        options=options,
        rule=chosen.rule,
        cost_rate=outcome.cost_rate,
        availability=outcome.availability,
        mean_cycle=outcome.mean_cycle,
        failure_probability=outcome.failure_probability,
        control_limit=penalty * math.exp(log_limit) if log_limit < 600 and penalty > 0 else None,
        delta=log_limit - math.log(model.beta) + model.beta * model.log_eta if log_limit < math.inf else None,
        method=chosen.method,
        gap_to_optimal=None if least is None else max(loss / least - 1, 0.0) if least else 0.0,
        cost_curve=cost_curve(
            options, varied.settings, varied.results, varied.result, by_age=not options.watches_condition
        ),
        alternatives=alternatives,
        replacement_ages=replacement_ages.reshape(shape),
        caveats=tuple(caveats),
    )


def _find_rules(tables: IntervalTables, options: Options, progress: Progress) -> dict[str, _BestRule]:
    losses, any_time = options.losses, options.replace_at == "any_time"
    risks = measure_risks(tables, any_time)
    base = RuleSetting(tables.plan.inspection_interval, tables.plan.earliest)
    never = _BestRule(base, tables.run_to_failure, "run_to_failure", math.inf, np.empty(0), np.empty((0, 3)))
    inspections = None if any_time else tables.plan.ages[:-1][risks.allowed]
    life = one_mode_lifetime(
        tables.lifetime.at, tables.lifetime.edges[1:], tables.mean_life, base.earliest, tables.early
    )
    found = {
        "run_to_failure": never,
        "age": _scheduled(base, find_age(life, inspections, Terms([options])), by_age=True),
        "block": _scheduled(base, find_block(life, inspections, Terms([options])), by_age=False),
    }
    if not options.watches_condition:
        return found
    if options.rule == "rul_bound":
        found["rul_bound"] = _rul_bound(tables, risks.allowed, never, options.failure_threshold)
    rate = float(losses.rate(*found["age"].result))
    # In one state with a hazard that does not rise, a new component is never safer than the one in place.
    no_wear = tables.plan.process.states == 1 and tables.plan.process.model.beta <= 1
    if no_wear or losses.favour_failure(tables.mean_life, tables.early) or not 0 < losses.break_even(rate) < math.inf:
        return found | {"control_limit": never, "optimal": never}

    optimum = find_optimum(tables, risks.allowed, any_time, losses, rate, stage(progress, 0.0, 0.3))
    floor = float(losses.rate(*optimum.result))
    rule = _with_margins(tables, replace(base, log_limit=optimum.log_break_even), optimum.margins)
    ages = optimum.stop_ages.min(axis=0)
    best = replace(never, rule=rule, result=optimum.result, method="backward_induction", replacement_ages=ages)
    return found | {
        "control_limit": _control_limit(tables, risks, base, losses, floor, stage(progress, 0.3, 1.0)),
        "optimal": best if floor < losses.rate(*tables.run_to_failure) * (1 - 1e-7) else never,
    }


def _scheduled(base: RuleSetting, search: Search, by_age: bool) -> _BestRule:
    age, result = search.setting, search.results[search.best]
    replacement_age = age if by_age else math.inf
    return _BestRule(replace(base, age=age), result, search.method, replacement_age, search.settings, search.results)


def _rul_bound(tables: IntervalTables, allowed: Bools, never: _BestRule, chance: float) -> _BestRule:
    """The rule that replaces at a fixed chance of failing before the next inspection. Nothing is optimised."""
    risks = Risks(tables.whole[:, 0], allowed, any_time=False)
    [result] = evaluate(tables, risks, np.array([chance]))
    ages = risks.first_ages(chance, tables.plan.ages[:-1])
    return replace(never, result=np.append(result, tables.early), method="fixed_rule", replacement_ages=ages)


def _control_limit(
    tables: IntervalTables, risks: Risks, base: RuleSetting, losses: Costs[float], floor: float, progress: Progress
) -> _BestRule:
    search = find_limit(tables, risks, losses, floor, progress)
    limit = search.setting
    rule = replace(base, log_limit=limit)
    ages = risks.first_ages(limit, np.maximum(tables.plan.ages[:-1], base.earliest))
    if math.isfinite(limit):
        if not risks.any_time:
            rule = _with_margins(tables, rule, np.clip(risks.levels - limit, -50.0, 50.0))
        elif tables.plan.process.model.beta > 1:
            ages = np.maximum(crossing_ages(tables, np.array([limit]))[0], base.earliest)
            ages[ages > 1e300] = np.inf
    results, penalty = search.results, losses.failure - losses.preventive
    settings = penalty * np.exp(np.minimum(search.settings, 600.0)) if penalty > 0 else np.full(len(results), np.inf)
    settings[-1] = np.inf
    return _BestRule(rule, results[search.best], search.method, ages, settings, results)


def _with_margins(tables: IntervalTables, rule: RuleSetting, margins: Floats) -> RuleSetting:
    """The rule with its margins at the regular inspections. The last interval, cut short, is kept only if need be."""
    rows = np.arange(max(2, min(tables.plan.regular, len(margins) - 1)))
    table = margins[np.minimum(rows, len(margins) - 1), :, None].astype(np.float32)
    return replace(rule, margins=table, margin_ages=tables.plan.ages[rows])
