"""The long run of a component with several failure modes: under their own rules, and under the best one for all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.options import LongRun
from engine.rules.by_age import Lifetime, lifetime_of
from engine.rules.control_limit import ControlLimit
from engine.rules.costs import Cycle, Terms
from engine.rules.policy import Policy
from engine.rules.pricing.joined_trial import JoinedTrial, Mode
from engine.rules.pricing.settings import best_by_age, best_limit
from engine.rules.renewals import CHANCES, EndingTable, SampleFutures, ending_table
from engine.wording import in_words

_ROUGH = 0.05  # a standard error, as a fraction of the cost, that a reader should be told of
_NOTICEABLE = 0.005  # the least difference in loss between two rules that is mentioned


@dataclass(frozen=True, eq=False)
class JoinedPricing:
    """All that is worked out for one component's modes, and stored with the joined policy."""

    rule: ControlLimit | None  # None where each mode keeps its own
    # `run_to_failure`, `age`, `block`, and those of `separately` and `together` that could be worked out.
    alternatives: dict[str, LongRun]
    failing: Floats  # Q of each mode under the rule
    watches: bool  # false where the rule comes down to age
    is_exact: bool
    error: float | None  # the standard error of a cost rate that is not exact
    endings: EndingTable
    futures: SampleFutures | None  # where it watches condition, and lives reach an inspection
    caveats: tuple[Caveat, ...] = ()

    @property
    def long_run(self) -> LongRun:
        return self.alternatives["together" if self.rule else "separately"]


def interval_of(modes: Sequence[Policy]) -> float:
    """The shortest inspection interval of the modes that have readings, or else of any."""
    return min(mode.inspection_interval for mode in [mode for mode in modes if mode.inputs.sources] or modes)


def why_not_together(modes: Sequence[Policy]) -> str | None:
    if len({mode.options.objective for mode in modes}) > 1:
        return "One rule needs one objective, but some of these policies aim at cost and others at availability."
    reading = [mode for mode in modes if mode.inputs.sources]
    intervals = sorted({mode.inspection_interval for mode in reading})
    if len(intervals) > 1 and any(mode.options.watches_condition for mode in reading):
        listed = in_words([f"{interval:g}" for interval in intervals])
        return f"One rule needs one inspection_interval for the modes that have readings, but theirs are {listed}."
    return None


def price_modes(modes: Sequence[Mode], together: bool, progress: Progress = ignore_progress) -> JoinedPricing:
    policies = [mode.policy for mode in modes]
    in_blocks, refusal = any(policy.options.rule == "block" for policy in policies), why_not_together(policies)
    if together and refusal:
        raise EngineError("cannot_optimise_together", refusal)
    if in_blocks and not together:
        raise EngineError(
            "no_long_run",
            "A mode is replaced in blocks, by the asset's meter, so its lives are not alike. Optimise the modes "
            "together, or give that one the rule `age`.",
        )
    terms, interval = Terms([policy.options for policy in policies]), interval_of(policies)
    watches = any(mode.watches for mode in modes)
    # Modes that follow one simulated course of a reading are not independent, even under a rule by age.
    coupled = any(_are_paired(modes[first], modes[second], simulated=True) for first, second, _ in _sharing(modes))
    trial = JoinedTrial(modes, interval, progress) if watches or coupled else None
    new = trial.new if trial else lifetime_of([mode.life for mode in modes], terms.run_ins)
    searches = best_by_age(trial.lifetime() if trial and coupled and trial.is_simulated else new, terms, interval)

    def age_of(rule: ControlLimit | None) -> float:
        """At which the rule replaces if it comes down to age; otherwise infinite."""
        if rule:
            return rule.age if rule.limit is None else math.inf
        return math.inf if watches else min(mode.own_age for mode in modes)

    def cycle_of(rule: ControlLimit | None) -> Cycle:
        is_by_age = rule is not None and rule.limit is None
        return trial.cycle(trial.stops(rule)) if trial and (coupled or not is_by_age) else new.cycle(age_of(rule))

    by_age = ControlLimit(searches["age"].setting)
    rules: dict[str, ControlLimit | None] = {"run_to_failure": ControlLimit(math.inf), "age": by_age}
    if not in_blocks:
        rules["separately"] = None
    if not refusal:
        rules["together"] = best_limit(trial, searches["age"], trial.is_simulated) if trial and watches else by_age
    cycles = {name: cycle_of(rule) for name, rule in rules.items()}
    alternatives = {name: terms.long_run(cycles[name], age_of(rule)) for name, rule in rules.items()}
    alternatives["block"] = terms.long_run(searches["block"].cycle, searches["block"].setting)
    own = "together" if together else "separately"
    rule, failing, error, futures = rules[own], cycles[own].failing, None, None
    if trial:
        stop = trial.stops(rule)
        error, ending_ages = trial.error(stop), trial.estimate(stop).quantiles()
        futures = trial.futures(stop, alternatives[own].mean_cycle) if watches else None
    else:
        ending_ages = _ending_ages(new, age_of(rule), failing)
    rates = {name: terms.loss(cycle) for name, cycle in cycles.items()}
    if together:
        terms.dearest.check_downtime(rates[own])
    caveats = (*_assumptions(modes, is_tried=bool(trial)), *_comparisons(rates, own, error, alternatives[own]))
    endings = ending_table(failing, ending_ages)
    return JoinedPricing(rule, alternatives, failing, watches, not trial, error, endings, futures, caveats)


def _ending_ages(new: Lifetime, age: float, failing: Floats) -> list[Floats]:
    """Under replacement at this age: the quantiles at CHANCES of each mode's failures, and of the planned endings."""
    ages = np.append(0.0, new.ages)
    of_modes = zip(failing, new.at(ages)[:, :-1].T, strict=True)
    return [
        *(np.interp(CHANCES * chance, own, ages) for chance, own in of_modes),
        np.full(len(CHANCES), min(age, ages[-1])),
    ]


def _sharing(modes: Sequence[Mode]) -> list[tuple[int, int, set[str]]]:
    """Each pair of modes that read the same measurements or attributes, with the names of those."""
    read = [set(mode.policy.inputs.sources) if mode.samples else set() for mode in modes]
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
        caveats.append(warning("shared_readings", names=in_words(sorted(apart), most=5)))
    if is_tried and any(mode.samples and not mode.samples.simulated for mode in modes):
        caveats.append(warning("priced_on_records"))
    planned = [mode.policy.options.losses for mode in modes]
    if len({(losses.preventive, losses.preventive_time) for losses in planned}) > 1:
        caveats.append(warning("planned_costs_differ"))
    return caveats


def _are_paired(first: Mode, second: Mode, simulated: bool) -> bool:
    """Whether both have the same components as their samples, which are simulated or else on record."""
    return bool(
        first.samples and first.samples.simulated == simulated and first.pairing and first.pairing == second.pairing
    )


def _move_as_one(first: Mode, second: Mode, shared: set[str]) -> bool:
    """Whether the sample lives of both have the same course of these readings."""
    assert first.samples
    assert second.samples
    agree = all(first.samples.courses.get(name) == second.samples.courses.get(name) for name in shared)
    return _are_paired(first, second, simulated=False) or (agree and _are_paired(first, second, simulated=True))


def _comparisons(rates: dict[str, float], own: str, error: float | None, long_run: LongRun) -> list[Caveat]:
    caveats, noise = [], (error or 0.0) / (long_run.cost_rate or math.inf)
    if noise > _ROUGH:
        caveats.append(warning("cost_is_rough", error=noise))
    if own == "together" and (excess := rates[own] / rates.get("separately", math.inf) - 1) > max(noise, _NOTICEABLE):
        caveats.append(warning("own_rules_are_cheaper", excess=excess))
    if own == "separately" and (saving := 1 - rates.get("together", math.inf) / rates[own]) > max(noise, _NOTICEABLE):
        caveats.append(warning("marginal_analysis", saving=saving))
    return caveats
