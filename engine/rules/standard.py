"""The rules that any predictor can be put under: by age or in blocks, control limit, remaining-life bound and alarm."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints, Progress, ignore_progress
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.options import Options
from engine.prediction.inputs import combined
from engine.prediction.predictor import Predictor, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.alarm import Alarm, is_raised, waits_by_alarm
from engine.rules.by_age import wait_by_age
from engine.rules.control_limit import ControlLimit, run_in_left, waits_by_bound
from engine.rules.policy import Policy
from engine.rules.pricing.single import Pricing, price
from engine.rules.renewals import CHANCES, Endings, draw, one_mode, renewals
from engine.rules.risk_ahead import RiskAhead, times_ahead
from engine.rules.rule import ReplacementPlan, Rule

RULES = "control_limit", "optimal", "age", "block", "run_to_failure", "rul_bound"
_WHOLE_LIFE = np.linspace(1e-9, 1.0, 400)  # fractions of the longest that a component may last


def optimise(predictor: Predictor, options: Options, progress: Progress = ignore_progress) -> Policy:
    """The predictor under the rule that `options` name, at its best setting."""
    return standard_policy(predictor, options, price(predictor, options, progress))


def standard_policy(predictor: Predictor, options: Options, pricing: Pricing) -> Policy:
    """`control_limit` and `optimal` are one rule here."""
    if not options.watches_condition:
        return Policy(predictor, AgeRule(options, pricing))
    if options.rule == "rul_bound":
        return Policy(predictor, LifeBoundRule(options, pricing))
    return Policy(predictor, ControlLimitRule(options, pricing, looks_far=predictor.hazard_rises))


class _StandardRule(Rule):
    pricing: Pricing

    def __init__(self, options: Options, pricing: Pricing) -> None:
        super().__init__(options, pricing.alternatives, pricing.inspection_interval)
        self.pricing = pricing

    def later_wait(self, predictor: Predictor, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        if self.pricing.cycles is None:
            return self._wait_by_age(states.age, states.meter)
        return super().later_wait(predictor, states, decided, window)

    def simulate(
        self, predictor: Predictor, states: States, horizon: float, random: np.random.Generator
    ) -> Iterator[Endings]:
        """Each life left is drawn from its distribution. The rule's warning of it is drawn from the sample lives."""
        first, which = _runs_of(states)
        life, age, cycles = predictor.remaining_life(states[first]), states.age, self.pricing.cycles
        wait = np.maximum(self.wait(states[first], life)[which], 0.0)
        left = draw(life.summarise(CHANCES)[1], random, which)
        if self.options.watches_condition:
            later = cycles.stops(age + left, random) - age if cycles else self._wait_by_age(age, states.meter)
            earliest = np.maximum(self.window(states), self.minimum_age - age)
            wait = np.where(np.isfinite(wait), wait, np.maximum(later, earliest))

        def draw_new(rows: Ints, time: Floats) -> tuple[Floats, Ints]:
            if cycles:
                return cycles.draw(len(rows), random)
            stop = self._wait_by_age(np.zeros(len(rows)), states.meter[rows] + time)
            end = draw(self.pricing.new_life[None], random, np.zeros_like(rows))
            return np.minimum(stop, end), one_mode(end < stop)

        return renewals(age, age + np.minimum(wait, left), one_mode(left < wait), draw_new, horizon)

    def _wait_by_age(self, age: Floats, meter: Floats) -> Floats:
        """What the rule comes down to when there is only age to go by."""
        rule = "age" if self.options.rule in ("control_limit", "optimal") else self.options.rule
        return wait_by_age(self.alternatives[rule].age or math.inf, rule == "block", age, meter)

    def _run_in_left(self, states: States) -> Floats:
        best_age = self.alternatives["age"].age or math.inf
        return run_in_left(self.terms, best_age, self.inspection_interval, states.age, states.seen_age > 0)


class AgeRule(_StandardRule):
    """At a fixed age, in blocks, or never."""

    def wait(self, states: States, life: LifeDistribution) -> Floats:
        return self._wait_by_age(states.age, states.meter)


class ControlLimitRule(_StandardRule):
    def __init__(self, options: Options, pricing: Pricing, looks_far: bool) -> None:
        super().__init__(options, pricing)
        # With one mode, K·h reaches ρ when h reaches the stored ρ/K.
        self._limit = ControlLimit(math.inf, pricing.break_even, looks_far, penalties=np.ones(1))
        self._mean_life = self.alternatives["run_to_failure"].mean_cycle if looks_far else None

    def wait(self, states: States, life: LifeDistribution) -> Floats:
        risk = RiskAhead.of([life], times_ahead(self.window(states), self._mean_life))
        return self._limit.waits(self.terms, risk, self._run_in_left(states))

    def wait_uninspected(self, states: States, decided: ReplacementPlan) -> Floats:
        if self.pricing.break_even == math.inf:
            return decided.wait
        risk = RiskAhead.of([decided.life], np.exp(decided.life.log_range[:, 1:]) * _WHOLE_LIFE)
        return np.where(decided.wait < np.inf, decided.wait, risk.best_wait(np.ones(1), self.pricing.break_even))


class LifeBoundRule(_StandardRule):
    def wait(self, states: States, life: LifeDistribution) -> Floats:
        risk = RiskAhead.of([life], times_ahead(self.window(states)))
        return waits_by_bound(risk, self._run_in_left(states), self.options.failure_threshold)


class AlarmRule(_StandardRule):
    """Replace once a reading passes a limit. The predictor only gives the remaining life."""

    def __init__(self, options: Options, pricing: Pricing, alarms: Sequence[Alarm]) -> None:
        super().__init__(options, pricing)
        self.alarms, self.inputs = alarms, combined([alarm.inputs for alarm in alarms])

    def observe(self, states: States, histories: Histories, moments: Moments) -> States:
        raised = {f"alarm:{alarm.measurement}": is_raised([alarm], histories, moments) for alarm in self.alarms}
        return replace(states, alarm=np.any([*raised.values()], axis=0), flags=states.flags | raised)

    def wait(self, states: States, life: LifeDistribution) -> Floats:
        assert states.alarm is not None
        return waits_by_alarm(states.alarm, states.age, self.minimum_age)

    def indicators(self, predictor: Predictor, states: States) -> dict[str, Floats]:
        return {}


def _runs_of(states: States) -> tuple[Ints, Ints]:
    """A forecast repeats each state many times over. The first row of each run of equal ones, and each row's run."""
    table = np.column_stack([states.meter, *states.columns()])
    same = (table[1:] == table[:-1]) | (np.isnan(table[1:]) & np.isnan(table[:-1]))
    begins = np.append(True, ~same.all(axis=1))
    return np.flatnonzero(begins), np.cumsum(begins) - 1
