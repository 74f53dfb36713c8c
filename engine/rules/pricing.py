"""What each rule costs in the long run, for a kind of model that gives distributions of remaining life."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints, Progress, ignore_progress
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.options import Options
from engine.prediction.predictor import BATCH, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.by_age import Lifetime, find_age, find_block
from engine.rules.cost_curve import CostCurve, cost_curve
from engine.rules.cycles import CHANCES, Cycles, cycles_of, stops_of
from engine.rules.look_ahead import LookAheadAdviser, Outlook, Pricing, waits
from engine.rules.waits import STEPS

_MOST_INSPECTIONS = 20_000  # among which an age is chosen
_ROUNDS = 8
_MOST_LIMITS = 48
_NEIGHBOURS = 1.5  # the spread, in limits, of the weights with which their costs are averaged
_CURVE_FACTORS = 2.0 ** np.array([-6, -3, -1, 0, 1, 2, 3])  # of the chosen limit
_CLEARLY = 1.1  # times as costly


@dataclass(frozen=True, eq=False)
class Samples:
    """Lives to try a rule on. Recorded ones need states from a model that did not see them, or it looks too good."""

    lives: Histories
    moments: Moments  # in order of life and age
    states: States
    # Whole lives drawn from the model itself. Its chances of failure are then true, and steadier than a count.
    simulated: bool = False
    # The predicted hazard can fall again, so the limit that does best on these lives is sought, and not ρ/K.
    tunes_limit: bool = False


def price(
    adviser: LookAheadAdviser,
    new_life: LifeDistribution,
    samples: Samples | None,
    progress: Progress = ignore_progress,
    lifetime: Lifetime | None = None,
) -> Pricing:
    """`new_life` has one row. `samples` may be None under a rule that goes by age, or a model that does.

    `lifetime` is that same new life, from a model that has it more exactly than a table would.
    """
    options, losses = adviser.options, adviser.options.losses
    quantiles = new_life.summarise(CHANCES)[1][0]
    new = lifetime or lifetime_of(new_life, options.minimum_age)
    interval = options.inspection_interval or float(f"{new.mean / 10:.1g}")
    inspections = _inspections(new, interval) if options.replace_at == "inspection" else None
    results, ages, curves = {"run_to_failure": new.run_to_failure}, {}, {}
    # The table is cut off in the far tail, where replacing would seem to give up no life.
    searched = replace(new, ages=new.ages[new.ages <= np.interp(0.999, CHANCES, quantiles)])
    for rule, find in ("age", find_age), ("block", find_block):
        search = find(searched, inspections, losses)
        results[rule], ages[rule] = search.results[search.best], float(search.settings[search.best])
        curves[rule] = cost_curve(options, search.settings, search.results, results[rule], by_age=True)

    break_even, cycles = math.inf, None
    if options.watches_condition:
        rate = float(losses.rate(*results["age"]))
        if not losses.favour_failure(new.mean, new.early):
            break_even = losses.break_even(rate)
        if samples:
            trial = _Trial(adviser, samples, new, ages["age"], progress)
            tunes = samples.tunes_limit and break_even < math.inf and options.rule != "rul_bound"
            break_even, cycles = _tune(trial, interval) if tunes else _settle(trial, break_even)
            if options.rule != "rul_bound" and break_even < math.inf:
                curves[options.rule] = _curve_around(trial, break_even)
        elif options.rule == "rul_bound":
            ages["rul_bound"] = _first_unreliable(new, interval, options.failure_threshold)
        else:
            curves[options.rule] = curves["age"]
        rules = ["rul_bound"] if options.rule == "rul_bound" else ["control_limit", "optimal"]
        age = ages.get("rul_bound", ages["age"])
        by_age = np.append(new.at(np.array([age])), new.early) if age < math.inf else new.run_to_failure
        results |= dict.fromkeys(rules, cycles.result if cycles else by_age)
    options.check_downtime(float(losses.rate(*results[options.rule])))
    alternatives = {rule: options.long_run(result, ages.get(rule, math.inf)) for rule, result in results.items()}
    caveats = _caveats(options, results)
    return Pricing(interval, break_even, alternatives, quantiles, cycles, caveats, curves.get(options.rule))


def lifetime_of(new_life: LifeDistribution, earliest: float) -> Lifetime:
    """Tabulated at its own quantiles, and at even steps of ln(age) between the outermost."""
    quantiles = new_life.summarise(CHANCES)[1][0]
    if not np.isfinite(quantiles).all():
        raise EngineError("no_long_run", "By this model some components never fail, so no rule has a long-run cost.")
    ages = np.union1d(quantiles, np.geomspace(quantiles[0] / 100, 1.5 * quantiles[-1], 1200))
    failing = np.append(0.0, np.maximum.accumulate(new_life.failure_probability(ages[None])[0]))
    edges = np.append(0.0, ages)
    worked = np.append(0.0, np.cumsum(np.diff(edges) * (1 - (failing[1:] + failing[:-1]) / 2)))

    def at(age: Floats) -> Floats:
        return np.column_stack([np.interp(age, edges, failing), np.interp(age, edges, worked)])

    return Lifetime(at, ages, float(worked[-1]), earliest, float(np.interp(earliest, edges, failing)))


class _Trial:
    """The rule on the sample lives. Their outlooks are worked out once, and serve for every worth of time."""

    def __init__(
        self, adviser: LookAheadAdviser, samples: Samples, new: Lifetime, best_age: float, progress: Progress
    ) -> None:
        self.options, self.samples, self.new = adviser.options, samples, new
        parts, count = [], len(samples.moments.age)
        for first in range(0, count, 4 * BATCH):
            progress(first / count)
            states = samples.states[first : first + 4 * BATCH]
            parts.append(adviser.outlook(states, adviser.remaining_life(states), best_age))
        self.outlook = Outlook(*map(np.concatenate, zip(*parts, strict=True)))
        near = (np.diff(each[:, : STEPS + 1], axis=1) for each in (self.outlook.cumulative, self.outlook.ahead))
        self.highest_hazard = (next(near) / next(near)).max(axis=1)

    def cycles(self, break_even: float) -> Cycles:
        lives, moments, outlook = self.samples.lives, self.samples.moments, self.outlook
        is_safe = (self.highest_hazard < break_even / 2) & (outlook.cumulative[:, STEPS] < 1)
        rows = np.flatnonzero(~is_safe | (self.options.rule == "rul_bound"))
        wait = np.full(len(moments.age), np.inf)
        wait[rows] = waits(self.options, Outlook(*(each[rows] for each in outlook)), break_even)
        stop = stops_of(lives, moments, wait)
        cycles = cycles_of(lives, stop, self.new)
        if not self.samples.simulated or np.isinf(stop).all():
            return cycles
        failing = min(self._expected_failures(np.flatnonzero(moments.age < stop[moments.life]), wait), 1.0)
        return replace(cycles, result=np.array([failing, cycles.result[1], min(self.new.early, failing)]))

    def _expected_failures(self, rows: Ints, wait: Floats) -> float:
        """Q as the mean over lives of Σ F(time until the next moment or the replacement), over the moments reached."""
        life, age = self.samples.moments
        gap = np.where(np.diff(life, append=-1) == 0, np.roll(age, -1) - age, np.inf)
        ahead, cumulative = self.outlook.ahead[rows], self.outlook.cumulative[rows]
        until = np.minimum(wait[rows], np.where(gap[rows] < np.inf, gap[rows], ahead[:, STEPS]))
        hazard = np.array([np.interp(*each) for each in zip(until, ahead, cumulative, strict=True)])
        weights = self.samples.lives.weights
        return float(-np.expm1(-hazard) @ weights[life[rows]] / weights.sum())


def _settle(trial: _Trial, by_age: float) -> tuple[float, Cycles]:
    """Makes time worth the rule's own cost rate, by repeated substitution. The best age rule's is an upper bound."""
    losses, break_even = trial.options.losses, by_age
    cycles = trial.cycles(break_even)
    for _ in range(_ROUNDS if by_age < math.inf else 0):
        found = min(losses.break_even(float(losses.rate(*cycles.result))), by_age)
        if found > break_even * (1 - 1e-3):
            break
        break_even, cycles = found, trial.cycles(found)
    return break_even, cycles


def _tune(trial: _Trial, interval: float) -> tuple[float, Cycles]:
    """The best of limits a factor of √2 apart, from the one that perfect foresight would have to one never reached.

    Each is judged together with its neighbours, since the very cheapest lies just short of missing a failure.
    """
    losses = trial.options.losses
    lowest = min(losses.break_even(float(losses.rate(0.0, trial.new.mean, 0.0))), 1 / interval)
    steps = np.arange(min(2 * math.log2(16 / interval / lowest), _MOST_LIMITS))
    limits = np.geomspace(lowest, 16 / interval, len(steps)).tolist()
    tried = [trial.cycles(limit) for limit in limits]
    rates = np.minimum([losses.rate(*each.result) for each in tried], 1e300)
    nearness = np.exp(-(((steps[:, None] - steps) / _NEIGHBOURS) ** 2) / 2) * (abs(steps[:, None] - steps) < 5)
    best = int((nearness @ rates / nearness.sum(axis=1)).argmin())
    return limits[best], tried[best]


def _curve_around(trial: _Trial, break_even: float) -> CostCurve:
    """The cost of control limits on either side of the one chosen."""
    losses, hazards = trial.options.losses, break_even * _CURVE_FACTORS
    results = np.vstack([*(trial.cycles(hazard).result for hazard in hazards.tolist()), trial.new.run_to_failure])
    limits = np.append((losses.failure - losses.preventive) * hazards, np.inf)
    return cost_curve(trial.options, limits, results, results[np.searchsorted(hazards, break_even)], by_age=False)


def _inspections(new: Lifetime, interval: float) -> Floats:
    count = max(math.ceil(new.ages[-1] / interval), 1)
    ages = interval * np.unique(np.geomspace(1, count, _MOST_INSPECTIONS).round())
    return np.asarray(ages[ages >= new.earliest * (1 - 1e-9)])


def _first_unreliable(new: Lifetime, interval: float, chance: float) -> float:
    """The first inspection at which age alone gives this chance of failing before the next."""
    ages = _inspections(new, interval)
    now, then = 1 - new.at(ages)[:, 0], 1 - new.at(ages + interval)[:, 0]
    return float(ages[then <= (1 - chance) * now].min(initial=math.inf))


def _caveats(options: Options, results: dict[str, Floats]) -> tuple[Caveat, ...]:
    own, by_age = (float(options.losses.rate(*results[rule])) for rule in (options.rule, "age"))
    caveats = []
    if options.rule not in ("run_to_failure", "rul_bound") and results[options.rule][0] == 1:
        message = "It is best to run to failure: no planned replacement of this kind pays for the life it gives up."
        caveats.append(Caveat("run_to_failure_is_best", message))
    if options.watches_condition and own > _CLEARLY * by_age:
        message = f"This rule is expected to lose {own / by_age - 1:.0%} more than the best age rule. Backtest both."
        caveats.append(Caveat("age_rule_is_cheaper", message))
    return tuple(caveats)
