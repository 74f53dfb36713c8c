"""A policy on an intensity model under any rule, with its costs over a horizon and the simulation of its fleet."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.kinds.intensity.adviser import IntensityAdviser
from engine.kinds.intensity.assets import assets_of
from engine.kinds.intensity.fleet import RepairableFleet
from engine.kinds.intensity.pricing import HorizonPricing
from engine.kinds.intensity.residual import residual_lives
from engine.kinds.intensity.rules import Rule
from engine.kinds.intensity.simulation import Simulator
from engine.options import Options
from engine.prediction.predictor import States
from engine.rules.adviser import Endings, ReplacementPlan, is_inspection_due, until_inspection
from engine.rules.due import wait_until_unreliable
from engine.rules.waits import wait_by_age

RULES = "control_limit", "age", "block", "run_to_failure", "rul_bound"
_STEP_WEIGHT = 4  # a simulated step takes about so many times as long as those of other kinds
_LOOKS = 48  # at the rule, over the life that is left
_LIKELY = np.array([0.9])  # a call that comes after this quantile of the life is not expected


class PricedAdviser(IntensityAdviser):
    """Only `rul_bound` can do without a `pricing`, since it has no setting to find."""

    def __init__(
        self, fleet: RepairableFleet, options: Options, pricing: HorizonPricing | None, economic_life: float = np.inf
    ) -> None:
        super().__init__(fleet.model, options, economic_life)
        self.fleet, self.pricing = fleet, pricing
        self.alternatives = pricing.alternatives(options) if pricing else {}
        self.setting = pricing.trials[options.rule].setting if pricing else np.inf

    @cached_property
    def rule(self) -> Rule:
        return Rule(self.options, self.fleet.require_sample())

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.model, self.fleet.require_sample())

    def decide(self, states: States) -> ReplacementPlan:
        rule = self.options.rule
        if rule == "rul_bound":
            return super().decide(states)
        life = residual_lives(self.model, [*states.condition])
        if rule == "control_limit":
            return ReplacementPlan(self._wait_for_limit(states), life)
        return ReplacementPlan(wait_by_age(self.setting, rule == "block", states.age, states.meter), life)

    def later_wait(self, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        """Under the control limit, the readings are taken to drift as those of the fleet's middle life did."""
        if self.options.rule == "rul_bound":
            chance = self.options.failure_threshold
            return np.minimum(
                decided.wait, wait_until_unreliable(decided.life, window, self.inspection_interval, chance)
            )
        wait = decided.wait.copy()
        if len(rows := np.flatnonzero([not each.lacks for each in states.condition])):
            reach = np.fmin(decided.life.summarise(_LIKELY)[1][rows, 0], 10 * self.rule.sample.typical_life)
            which, look = np.indices((len(rows), _LOOKS)).reshape(2, -1)
            now, step, drift = assets_of(self.model, [*states.condition[rows]])[which], reach / _LOOKS, self.model.drift
            ahead = look * step[which]
            readings = now.readings + np.median(drift.drifts, axis=1, keepdims=True) * ahead
            limits = np.minimum(drift.lowest[:, None], now.readings), np.maximum(drift.highest[:, None], now.readings)
            then = replace(now, age=now.age + ahead, readings=np.clip(readings, *limits))
            calls = ahead + self.rule.waits(then, np.full(len(ahead), self.setting), step[which])
            wait[rows] = np.minimum(wait[rows], calls.reshape(-1, _LOOKS).min(axis=1))
        return wait

    def steps_per_age(self) -> float:
        return _STEP_WEIGHT / min(self.simulator.interval(self.rule), self.simulator.longest_step)

    def simulate(self, states: States, horizon: float, random: np.random.Generator) -> Iterator[Endings]:
        """Each asset begins with the advice that it has now."""
        # A forecast repeats each state many times over.
        _, first, which = np.unique([*map(id, states.condition)], return_index=True, return_inverse=True)
        assets, count = assets_of(self.model, [*states.condition[first]])[which], len(which)
        window = until_inspection(self.inspection_interval, states.age, states.seen_age)
        decided = self.decide(states[first]).wait[which], window if self.options.watches_condition else window + np.inf
        seeds = random.integers(2**40) + np.arange(count)
        for step in self.simulator.run(self.rule, assets, np.full(count, self.setting), seeds, horizon, decided):
            ended, done = step.failed | step.planned, min(float(step.time.min()) / horizon, 1.0)
            yield Endings(done, step.rows[ended], step.time[ended], step.age[ended], step.failed[ended])

    def _wait_for_limit(self, states: States) -> Floats:
        """The plan that was made at the last inspection stands. Once the next is overdue, a new one is made too."""
        wait = np.full(len(states.age), np.inf)
        if not len(rows := np.flatnonzero([not each.lacks for each in states.condition])):
            return wait
        now, seen_age = assets_of(self.model, [*states.condition[rows]]), states.seen_age[rows]
        setting, window = np.full(len(rows), self.setting), np.full(len(rows), self.inspection_interval)
        planned = self.rule.waits(replace(now, age=seen_age), setting, window) - (now.age - seen_age)
        is_overdue = is_inspection_due(self.inspection_interval, now.age, seen_age)
        wait[rows] = np.where(is_overdue, np.minimum(planned, self.rule.waits(now, setting, window)), planned)
        return wait
