"""The long run of a component under its modes' own rules, and under the best one rule for them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress, stage
from engine.errors import Caveat, EngineError
from engine.options import LongRun
from engine.rules.adviser import Adviser
from engine.rules.modes.by_age import NewLives, best_block
from engine.rules.modes.costs import Cycle, Terms
from engine.rules.modes.futures import EndingTable, Precedents
from engine.rules.modes.rule import JointRule
from engine.rules.modes.trial import Mode, Trial
from engine.wording import in_words

_ROUNDS = 6
_MULTIPLES = 2.0 ** np.arange(-1.0, 1.6, 0.25)  # of the rule's own loss rate, tried as its limit on simulated lives
_WIDE_MULTIPLES = 2.0 ** np.arange(-3.0, 9.0, 0.5)  # on the lives on record, where the hazard can fall again
_ROUGH = 0.05  # a standard error, as a fraction of the cost


@dataclass(frozen=True, eq=False)
class JointPricing:
    """All that is worked out for one component's modes, and stored with the joined policy."""

    rule: JointRule | None  # None where each mode keeps its own
    # `run_to_failure`, `age`, `block`, and those of `separately` and `together` that could be worked out.
    alternatives: dict[str, LongRun]
    failing: Floats  # Q of each mode under the rule
    watches: bool  # false where the rule comes down to age
    is_exact: bool
    error: float | None  # the standard error of a cost rate that is not exact
    endings: EndingTable
    precedents: Precedents | None  # where it watches condition, and lives reach an inspection
    caveats: tuple[Caveat, ...] = ()

    @property
    def long_run(self) -> LongRun:
        return self.alternatives["together" if self.rule else "separately"]


def interval_of(advisers: Sequence[Adviser]) -> float:
    """The shortest inspection interval of the modes that have readings, or else of any."""
    return min(each.inspection_interval for each in [each for each in advisers if each.sources] or advisers)


def why_not_together(advisers: Sequence[Adviser]) -> str | None:
    if len({each.options.objective for each in advisers}) > 1:
        return "One rule needs one objective, but some of these policies aim at cost and others at availability."
    reading = [each for each in advisers if each.sources]
    intervals = sorted({each.inspection_interval for each in reading})
    if len(intervals) > 1 and any(each.options.watches_condition for each in reading):
        listed = in_words([f"{each:g}" for each in intervals])
        return f"One rule needs one inspection_interval for the modes that have readings, but theirs are {listed}."
    return None


def price_modes(modes: Sequence[Mode], together: bool, progress: Progress = ignore_progress) -> JointPricing:
    advisers = [mode.adviser for mode in modes]
    in_blocks, refusal = any(each.options.rule == "block" for each in advisers), why_not_together(advisers)
    if together and refusal:
        raise EngineError("cannot_optimise_together", refusal)
    if in_blocks and not together:
        raise EngineError(
            "no_long_run",
            "A mode is replaced in blocks, by the asset's meter, so its lives are not alike. Optimise the modes "
            "together, or give that one the rule `age`.",
        )
    terms, interval = Terms([each.options for each in advisers]), interval_of(advisers)
    new, watches = NewLives([mode.life for mode in modes], terms), any(mode.watches for mode in modes)
    # Modes that follow one simulated course of a reading are not independent, even under a rule by age.
    coupled = any(_are_paired(modes[first], modes[second], simulated=True) for first, second, _ in _sharing(modes))
    trial = Trial(modes, new, interval, progress=stage(progress, 0.0, 0.6)) if watches or coupled else None
    aged = trial if coupled else None  # what rules by age are tried on

    def age_of(rule: JointRule | None) -> float:
        """At which a rule that comes down to age replaces."""
        if rule:
            return rule.age if rule.limit is None else math.inf
        return math.inf if watches else min(mode.own_age for mode in modes)

    def cycle_of(rule: JointRule | None) -> Cycle:
        on = aged if rule and rule.limit is None else trial
        return on.cycle(on.stops(rule)) if on else new.cycle(age_of(rule))

    by_age = JointRule(_best_age(aged, new.best_age(interval)) if aged else new.best_age(interval))
    rules: dict[str, JointRule | None] = {"run_to_failure": JointRule(math.inf), "age": by_age}
    if not in_blocks:
        rules["separately"] = None
    if not refusal:
        rules["together"] = _best_limit(trial, by_age, stage(progress, 0.6, 0.9)) if trial and watches else by_age
    cycles = {name: cycle_of(rule) for name, rule in rules.items()}
    alternatives = {name: terms.long_run(cycles[name], age_of(rule)) for name, rule in rules.items()}
    left_alone = aged.ending_table(aged.stops(rules["run_to_failure"])) if aged else new.endings(math.inf)
    alternatives["block"] = terms.long_run(*best_block(left_alone, terms, new.lifetime.mean, interval))
    own = "together" if together else "separately"
    rule, error, precedents = rules[own], None, None
    if trial:
        stop = trial.stops(rule)
        error, endings = trial.error(stop), trial.ending_table(stop)
        precedents = trial.precedents(stop, alternatives[own].mean_cycle) if watches else None
    else:
        endings = new.endings(age_of(rule))
    rates = {name: float(terms.losses.rate(cycle)) for name, cycle in cycles.items()}
    if together:
        terms.dearest.check_downtime(rates[own])
    caveats = [*_assumptions(modes, is_tried=bool(trial)), *_comparisons(rates, own, error, alternatives[own])]
    return JointPricing(
        rule, alternatives, cycles[own].failing, watches, not trial, error, endings, precedents, tuple(caveats)
    )


def _best_age(trial: Trial, if_independent: float) -> float:
    """Modes that share readings tend to come together, which moves the best age."""
    if not trial.is_simulated or if_independent == math.inf:
        return if_independent
    ages = if_independent * np.geomspace(0.7, 2.0, 16)
    if trial.terms.at_inspections:
        ages = trial.interval * np.unique(np.ceil(ages / trial.interval))
    ages = ages[ages >= trial.terms.run_ins.max() * (1 - 1e-9)]
    return float(min([if_independent, *ages, math.inf], key=lambda age: _loss(trial, JointRule(age))))


def _best_limit(trial: Trial, by_age: JointRule, progress: Progress) -> JointRule:
    """The limit is first made the rule's own loss rate, which is best where hazards only rise. Others are then tried.

    On the lives on record, each is judged with its neighbours, since the cheapest lies just short of missing a failure.
    """
    rule = replace(by_age, limit=(limit := _loss(trial, by_age)), looks_far=trial.is_simulated)
    for _ in range(_ROUNDS if trial.is_simulated else 0):
        if (found := _loss(trial, rule)) > limit * (1 - 1e-3):
            break
        rule = replace(rule, limit=(limit := found))
    limits, losses = limit * (_MULTIPLES if trial.is_simulated else _WIDE_MULTIPLES), []
    for number, each in enumerate(limits):
        progress(number / len(limits))
        losses.append(min(_loss(trial, replace(rule, limit=each)), 1e300))
    smoothed = np.convolve(np.pad(losses, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
    return replace(rule, limit=float(limits[smoothed.argmin()]))


def _loss(trial: Trial, rule: JointRule) -> float:
    return float(trial.terms.losses.rate(trial.cycle(trial.stops(rule))))


def _sharing(modes: Sequence[Mode]) -> list[tuple[int, int, set[str]]]:
    """Each two modes that read the same measurements or attributes, and those."""
    read = [set(mode.adviser.sources) if mode.samples else set() for mode in modes]
    return [
        (first, second, shared)
        for second in range(len(modes))
        for first in range(second)
        if (shared := read[first] & read[second])
    ]


def _assumptions(modes: Sequence[Mode], is_tried: bool) -> list[Caveat]:
    caveats = []
    apart = {
        name
        for first, second, shared in _sharing(modes)
        if not (is_tried and _move_as_one(modes[first], modes[second], shared))
        for name in shared
    }
    if apart:
        message = (
            f"Several modes read {in_words(sorted(apart), most=5)}, but their models do not move those readings in "
            "one way, so each mode was given a course of its own. Modes that worsen together share their "
            "replacements, so this tends to overstate the cost. Backtest it."
        )
        caveats.append(Caveat("shared_readings", message))
    if is_tried and any(mode.samples and not mode.samples.simulated for mode in modes):
        message = "A mode's readings cannot be simulated, so the cost is that of the lives on record. Backtest it."
        caveats.append(Caveat("priced_on_records", message))
    planned = [mode.adviser.options.losses for mode in modes]
    if len({(each.preventive, each.preventive_time) for each in planned}) > 1:
        message = "The modes' policies differ on a planned replacement of the same component, so the dearest counts."
        caveats.append(Caveat("planned_costs_differ", message))
    return caveats


def _are_paired(first: Mode, second: Mode, simulated: bool) -> bool:
    """Whether both have the same components as their samples, which are simulated or else on record."""
    return bool(
        first.samples and first.samples.simulated == simulated and first.pairing and first.pairing == second.pairing
    )


def _move_as_one(first: Mode, second: Mode, shared: set[str]) -> bool:
    """Whether the sample lives of both have the same course of these readings."""
    agree = all(first.courses.get(name) == second.courses.get(name) for name in shared)
    return _are_paired(first, second, simulated=False) or (agree and _are_paired(first, second, simulated=True))


def _comparisons(rates: dict[str, float], own: str, error: float | None, long_run: LongRun) -> list[Caveat]:
    caveats, noise = [], (error or 0.0) / (long_run.cost_rate or math.inf)
    if noise > _ROUGH:
        message = f"The cost rests on few sample lives, and has a standard error of {noise:.0%}."
        caveats.append(Caveat("cost_is_rough", message))
    if own == "together" and (excess := rates[own] / rates.get("separately", math.inf) - 1) > max(noise, 0.005):
        message = f"This one rule is expected to lose {excess:.1%} more than the modes' own rules. Backtest both."
        caveats.append(Caveat("own_rules_are_cheaper", message))
    if own == "separately" and (saving := 1 - rates.get("together", math.inf) / rates[own]) > max(noise, 0.005):
        message = (
            f"Each mode's rule was optimised alone. One rule for them all would lose {saving:.1%} less: join them "
            'with "optimise": "together".'
        )
        caveats.append(Caveat("marginal_analysis", message))
    return caveats
