"""A policy for any kind of model that can give the distribution of a component's remaining life.

A kind's adviser writes `states` and `remaining_life`. `engine.rules.pricing.price` then finds what time is worth and
how each rule does in the long run, and `adopt` puts that to use.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import SAME_AGE, Floats, Ints
from engine.errors import Caveat, EngineError
from engine.options import LongRun, Options
from engine.prediction.predictor import States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.adviser import Adviser, Endings, ReplacementPlan, until_inspection
from engine.rules.cost_curve import CostCurve
from engine.rules.cycles import CHANCES, Cycles, draw
from engine.rules.waits import (
    AT_ONCE,
    STEPS,
    best_wait,
    cumulative_hazard,
    losses_by_waiting,
    times_between,
    wait_by_age,
)

RULES = "control_limit", "optimal", "age", "block", "run_to_failure", "rul_bound"
_BEYOND = np.linspace(0.0, 1.0, 13)[1:]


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


class Outlook(NamedTuple):
    """What the rules need of each remaining life. A row a state."""

    ahead: Floats  # even steps up to the next inspection, which is column STEPS, and then longer ones through the life
    cumulative: Floats  # the hazard up to each of those times
    run_in: Floats  # the wait before which no replacement is allowed


class LookAheadAdviser(Adviser):
    """`control_limit` and `optimal` both replace after the wait u that minimises K·F(u) − ρ∫₀ᵘR.

    ρ is the rule's own long-run cost rate, and K what a failure costs beyond a planned replacement. A wait past the
    next inspection is no plan, since that inspection will tell more.
    """

    pricing: Pricing
    has_own_pace = True

    def __init__(self, options: Options, sources: Sequence[str] = ()) -> None:
        check_options(options)
        super().__init__(options, {}, options.inspection_interval or math.inf, sources)

    def adopt(self, pricing: Pricing) -> Self:
        self.pricing, self.alternatives = pricing, pricing.alternatives
        self.inspection_interval = pricing.inspection_interval
        return self

    @abstractmethod
    def remaining_life(self, states: States) -> LifeDistribution: ...

    def decide(self, states: States) -> ReplacementPlan:
        life = self.remaining_life(states)
        if not self.options.watches_condition:
            return ReplacementPlan(self._wait_by_age(states.age, states.meter), life)
        outlook = self.outlook(states, life, self.alternatives["age"].age)
        return ReplacementPlan(waits(self.options, outlook, self.pricing.break_even), life)

    def later_wait(self, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        if self.pricing.cycles is None:
            return self._wait_by_age(states.age, states.meter)
        return super().later_wait(states, decided, window)

    def outlook(self, states: States, life: LifeDistribution, best_age: float | None) -> Outlook:
        window = until_inspection(self.inspection_interval, states.age, states.seen_age)
        # Until its first inspection a component is as good as the one that would replace it, so age alone decides.
        first = min(best_age or math.inf, self.inspection_interval)
        earliest = np.maximum(self.minimum_age, np.where(states.seen_age > 0, 0.0, first))
        run_in = np.maximum(earliest * (1 - SAME_AGE) - states.age, 0.0)
        reach = np.clip(np.nan_to_num(life.log_range[:, 1] - np.log(window)), 1.0, 20.0)
        near = times_between(np.where(run_in < window, run_in, 0.0), window)
        ahead = np.hstack([near, near[:, -1:] * np.exp(reach[:, None] * _BEYOND)])
        return Outlook(ahead, cumulative_hazard(life, ahead), run_in)

    def steps_per_age(self) -> float:
        return 1 / self.alternatives[self.options.rule].mean_cycle

    def simulate(self, states: States, horizon: float, random: np.random.Generator) -> Iterator[Endings]:
        """Each life left is drawn from its distribution. The rule's warning of it is drawn from the sample lives."""
        first, which = _runs_of(states)
        wait, life = self.decide(states[first])
        wait, left = np.maximum(wait[which], 0.0), draw(life.summarise(CHANCES)[1], random, which)
        age, cycles = states.age, self.pricing.cycles
        if self.options.watches_condition:
            window = until_inspection(self.inspection_interval, age, states.seen_age)
            later = cycles.stops(age + left, random) - age if cycles else self._wait_by_age(age, states.meter)
            wait = np.where(np.isfinite(wait), wait, np.maximum(later, np.maximum(window, self.minimum_age - age)))
        rows, time = np.arange(len(age)), np.zeros(len(age))
        worked, failed = np.minimum(wait, left), left < wait
        while len(rows):
            inside = time + worked < horizon
            rows, time = rows[inside], (time + worked)[inside]
            yield Endings(1 - len(rows) / len(which), rows, time, (age + worked)[inside], failed[inside])
            age = np.zeros(len(rows))
            if cycles:
                worked, failed = cycles.draw(len(rows), random)
            else:
                wait = self._wait_by_age(age, states.meter[rows] + time)
                left = draw(self.pricing.new_life[None], random, np.zeros(len(rows), dtype=np.int64))
                worked, failed = np.minimum(wait, left), left < wait

    def _wait_by_age(self, age: Floats, meter: Floats) -> Floats:
        rule = "age" if self.options.rule in ("control_limit", "optimal") else self.options.rule
        return wait_by_age(self.alternatives[rule].age or math.inf, rule == "block", age, meter)


def check_options(options: Options) -> None:
    if options.between_inspections == "held":
        raise EngineError(
            "invalid_policy_options",
            "between_inspections cannot be held: this kind of model predicts from the last inspection. Leave it out.",
        )
    if options.inspection_interval is None and (options.watches_condition or options.replace_at == "inspection"):
        raise EngineError("invalid_policy_options", "This policy depends on inspections. Give inspection_interval.")


def waits(options: Options, outlook: Outlook, break_even: float) -> Floats:
    """Until a rule that watches condition replaces; infinite if that is not before the next inspection."""
    ahead, cumulative, run_in = outlook
    window = ahead[:, STEPS]
    if options.rule == "rul_bound":
        return np.where((-np.expm1(-cumulative[:, STEPS]) >= options.failure_threshold) & (run_in == 0), 0.0, np.inf)
    if break_even == math.inf:
        return np.full(len(window), np.inf)
    if options.replace_at == "inspection":
        losing = losses_by_waiting(ahead, cumulative, break_even)[:, STEPS:].min(axis=1) > 0
        return np.where(losing & (run_in == 0), 0.0, np.inf)
    wait = best_wait(ahead, cumulative, break_even)
    is_planned = (np.maximum(wait, run_in) < window * (1 - AT_ONCE)) & ~np.isnan(cumulative[:, STEPS])
    return np.where(is_planned, np.where(wait < AT_ONCE * window, 0.0, wait), np.inf)


def _runs_of(states: States) -> tuple[Ints, Ints]:
    """A forecast repeats each state many times over. The first row of each run of equal ones, and each row's run."""
    table = np.column_stack([states.age, states.seen_age, states.meter, states.condition.reshape(len(states.age), -1)])
    same = (table[1:] == table[:-1]) | ((table[1:] != table[1:]) & (table[:-1] != table[:-1]))
    begins = np.append(True, ~same.all(axis=1))
    return np.flatnonzero(begins), np.cumsum(begins) - 1
