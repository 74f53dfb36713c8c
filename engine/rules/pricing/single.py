"""The long run of a component with one failure mode, under each of the standard rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.moments import delay_services, moments_of
from engine.options import LongRun, Options
from engine.prediction.predictor import Predictor
from engine.rules.alarm import Alarm, is_raised, waits_by_alarm
from engine.rules.by_age import Lifetime, Search, lifetime_of
from engine.rules.control_limit import ControlLimit, waits_by_bound
from engine.rules.cost_curve import CostCurve, cost_curve
from engine.rules.costs import PLANNED, UNKNOWN, Cycle, Terms
from engine.rules.policy import Policy
from engine.rules.pricing.endings import endings_under, estimate_endings, stops_of
from engine.rules.pricing.settings import best_by_age, best_limit, inspection_ages
from engine.rules.pricing.trial import SampledMode, Trial
from engine.rules.renewals import CHANCES, Cycles
from engine.rules.risk_ahead import times_ahead

_CURVE_FACTORS = 2.0 ** np.array([-6, -3, -1, 0, 1, 2, 3])  # of the chosen limit, at which its cost curve is drawn
_CLEARLY = 1.1  # times as costly: more than the noise of the sample lives


@dataclass(frozen=True, eq=False)
class Pricing:
    """All that is worked out for a policy once, and stored with it."""

    inspection_interval: float
    break_even: float  # ρ/K, the hazard at which working on loses as much as it earns; infinite to run to failure
    alternatives: dict[str, LongRun]
    new_life: Floats  # the quantiles, at CHANCES, of the life of a new component left alone
    cycles: Cycles | None  # how lives end under the rule; None if it comes down to age
    caveats: tuple[Caveat, ...] = ()
    cost_curve: CostCurve | None = None


def check_options(options: Options) -> None:
    if options.between_inspections == "held":
        raise EngineError(
            "invalid_policy_options",
            "between_inspections cannot be held: this kind of model predicts from the last inspection. Leave it out.",
        )
    if options.inspection_interval is None and (options.watches_condition or options.replace_at == "inspection"):
        raise EngineError("invalid_policy_options", "This policy depends on inspections. Give inspection_interval.")


def price(
    predictor: Predictor,
    options: Options,
    progress: Progress = ignore_progress,
    *,
    lifetime: Lifetime | None = None,
    with_curve: bool = True,
) -> Pricing:
    """The rule that `options` name at its best setting, beside the rules by age.

    `lifetime` is the predictor's new life, from a model that has it more exactly than a table would. `with_curve`
    also tries the limits around the best, for the cost curve.
    """
    check_options(options)
    terms, new_life = Terms([options]), predictor.new_life()
    new = lifetime or lifetime_of([new_life], terms.run_ins)
    interval = options.inspection_interval or float(f"{new.mean / 10:.1g}")
    searches = best_by_age(new, terms, interval)
    by_age = searches["age"]
    cycles = {"run_to_failure": new.left_alone} | {rule: search.cycle for rule, search in searches.items()}
    ages = {rule: search.setting for rule, search in searches.items()}
    samples = predictor.samples(interval) if options.watches_condition else None
    trial = stored = None
    if samples:
        [ahead] = times_ahead(np.array([interval]), new.mean if predictor.hazard_rises or samples.simulated else None)
        trial = Trial([SampledMode(predictor, new_life, samples)], new, terms, interval, ahead, progress)

    break_even, curve = math.inf, _curve_by_age(options, searches[options.rule]) if options.rule in searches else None
    if options.rule == "rul_bound":
        if trial:
            waits = waits_by_bound(trial.risk, trial.run_in_left(by_age.setting), options.failure_threshold)
            stored = _cycles_on(trial, trial.stops_after(waits))
        else:
            ages["rul_bound"] = _first_unreliable(new, interval, options.failure_threshold)
        cycles["rul_bound"] = Cycle.from_flat(stored.result) if stored else new.cycle(ages["rul_bound"])
    elif options.watches_condition:
        if not options.losses.favour_failure(new.mean, float(new.left_alone.early[0])):
            break_even = options.losses.break_even(terms.loss(by_age.cycle))
        if trial:
            limit, break_even = _limit_on(trial, by_age, break_even, predictor.hazard_rises)
            stored = _cycles_on(trial, trial.stops(limit))
            curve = _curve_around(trial, options, limit, break_even) if with_curve and break_even < math.inf else None
        else:
            curve = _curve_by_age(options, by_age)
        cycles["control_limit"] = cycles["optimal"] = Cycle.from_flat(stored.result) if stored else by_age.cycle
    options.check_downtime(terms.loss(cycles[options.rule]))
    alternatives = {rule: terms.long_run(cycle, ages.get(rule, math.inf)) for rule, cycle in cycles.items()}
    caveats = _caveats(options, terms, cycles)
    return Pricing(interval, break_even, alternatives, new_life.summarise(CHANCES)[1][0], stored, caveats, curve)


def price_alarms(model_policy: Policy, alarms: Sequence[Alarm], options: Options, histories: Histories) -> Pricing:
    """On the lives on record, which flatter a limit that was tuned to them. The other rules are `model_policy`'s."""
    if not len(histories.end):
        raise EngineError(
            "no_histories", "An alarm is priced on the fleet's lives, and it has none. Import them first."
        )
    terms, lives, new_life = Terms([options]), delay_services(histories), model_policy.predictor.new_life()
    moments, new = moments_of(lives), lifetime_of([new_life], terms.run_ins)
    stop = stops_of(lives, moments, waits_by_alarm(is_raised(alarms, lives, moments), moments.age, options.minimum_age))
    cycles = _cycles_of(lives, stop, new)
    alternatives = {**model_policy.rule.alternatives, "alarm": options.long_run(cycles.result)}
    return Pricing(model_policy.inspection_interval, math.inf, alternatives, new_life.summarise(CHANCES)[1][0], cycles)


def _limit_on(trial: Trial, by_age: Search, by_age_break_even: float, hazard_rises: bool) -> tuple[ControlLimit, float]:
    """The best control limit, and the hazard at which it replaces. If no age can pay, neither can a limit."""
    if by_age_break_even == math.inf:
        return ControlLimit(by_age.setting, math.inf), math.inf
    limit = best_limit(trial, by_age, hazard_rises)
    assert limit.limit is not None
    assert limit.penalties is not None
    return limit, limit.limit / float(limit.penalties[0]) if limit.penalties[0] > 0 else math.inf


def _cycles_of(lives: Histories, stop: Floats, new: Lifetime) -> Cycles:
    end, ending = endings_under(lives, np.where(lives.failed, 0, UNKNOWN), stop)
    estimate = estimate_endings(lives, end, ending, new)
    warned = (ending == PLANNED) & lives.failed & (end > lives.entry)
    shares = stop[warned] / lives.end[warned] if warned.any() else np.minimum(estimate.cycle.working / new.mean, 1.0)
    failure_ages, planned_ages = estimate.quantiles()
    return Cycles(estimate.cycle.flat(), failure_ages, planned_ages, np.quantile(shares, CHANCES))


def _cycles_on(trial: Trial, stop: Floats) -> Cycles:
    return replace(_cycles_of(trial.lives, stop, trial.new), result=trial.cycle(stop).flat())


def _curve_by_age(options: Options, search: Search) -> CostCurve:
    return cost_curve(options, search.settings, search.results, search.results[search.best], by_age=True)


def _curve_around(trial: Trial, options: Options, chosen: ControlLimit, break_even: float) -> CostCurve:
    """The cost of control limits on either side of the one chosen."""
    hazards = break_even * _CURVE_FACTORS
    rules = (replace(chosen, limit=hazard, penalties=np.ones(1)) for hazard in hazards.tolist())
    results = np.vstack([*(trial.cycle(trial.stops(rule)).flat() for rule in rules), trial.new.left_alone.flat()])
    limits = np.append((options.losses.failure - options.losses.preventive) * hazards, np.inf)
    return cost_curve(options, limits, results, results[np.searchsorted(hazards, break_even)], by_age=False)


def _first_unreliable(new: Lifetime, interval: float, chance: float) -> float:
    """The first inspection at which age alone gives this chance of failing before the next."""
    ages = inspection_ages(new, interval)
    now, then = 1 - new.failing(ages), 1 - new.failing(ages + interval)
    return float(ages[then <= (1 - chance) * now].min(initial=math.inf))


def _caveats(options: Options, terms: Terms, cycles: dict[str, Cycle]) -> tuple[Caveat, ...]:
    own, by_age = terms.loss(cycles[options.rule]), terms.loss(cycles["age"])
    caveats = []
    if options.rule not in ("run_to_failure", "rul_bound") and cycles[options.rule].failing[0] == 1:
        message = "It is best to run to failure: no planned replacement of this kind pays for the life it gives up."
        caveats.append(Caveat("run_to_failure_is_best", message))
    if options.watches_condition and own > _CLEARLY * by_age:
        caveats.append(warning("age_rule_is_cheaper", excess=own / by_age - 1))
    return tuple(caveats)
