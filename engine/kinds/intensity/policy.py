"""The rules on an intensity model. Its lives do not begin alike, so they are priced and simulated over a horizon."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.kinds.intensity.assets import assets_of
from engine.kinds.intensity.fleet import RepairableFleet
from engine.kinds.intensity.model import IntensityModel
from engine.kinds.intensity.predictor import IntensityPredictor
from engine.kinds.intensity.pricing import HorizonPricing
from engine.kinds.intensity.residual import residual_lives
from engine.kinds.intensity.rules import SimulatedRule
from engine.kinds.intensity.simulation import Simulator
from engine.kinds.phm.regression import Model
from engine.options import Options
from engine.prediction.predictor import Predictor, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.by_age import wait_by_age
from engine.rules.due import wait_until_unreliable
from engine.rules.policy import Policy
from engine.rules.renewals import Endings, one_mode
from engine.rules.rule import ReplacementPlan, Rule, is_inspection_due

RULES = "control_limit", "age", "block", "run_to_failure", "rul_bound"
_STEP_WEIGHT = 4  # a simulated step takes about so many times as long as those of other kinds
_LOOKS = 48  # at the rule, over the life that is left
_LIKELY = np.array([0.9])  # a call that comes after this quantile of the life is not expected


class IntensityRule(Rule):
    """Only `rul_bound` can do without a `pricing`, since it has no setting to find."""

    pricing: HorizonPricing | None

    def __init__(self, fleet: RepairableFleet, options: Options, pricing: HorizonPricing | None = None) -> None:
        super().__init__(
            options, pricing.alternatives(options) if pricing else {}, options.inspection_interval or np.inf
        )
        self.fleet, self.model, self.pricing = fleet, fleet.model, pricing
        self.setting = pricing.trials[options.rule].setting if pricing else np.inf

    @cached_property
    def simulated(self) -> SimulatedRule:
        return SimulatedRule(self.options, self.fleet.require_sample())

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.model, self.fleet.require_sample())

    def wait(self, states: States, life: LifeDistribution) -> Floats:
        if self.options.rule == "rul_bound":
            return self._wait_for_bound(states, life)
        if self.options.rule == "control_limit":
            return self._wait_for_limit(states)
        return wait_by_age(self.setting, self.options.rule == "block", states.age, states.meter)

    def later_wait(self, predictor: Predictor, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        """Under the control limit, the readings are taken to drift as those of the fleet's middle life did."""
        if self.options.rule == "rul_bound":
            chance = self.options.failure_threshold
            return np.minimum(
                decided.wait, wait_until_unreliable(decided.life, window, self.inspection_interval, chance)
            )
        wait = decided.wait.copy()
        if len(rows := np.flatnonzero([not state.lacks for state in states.condition])):
            reach = np.fmin(decided.life.summarise(_LIKELY)[1][rows, 0], 10 * self.simulated.sample.typical_life)
            which, look = np.indices((len(rows), _LOOKS)).reshape(2, -1)
            now, step, drift = assets_of(self.model, [*states.condition[rows]])[which], reach / _LOOKS, self.model.drift
            ahead = look * step[which]
            readings = now.readings + np.median(drift.drifts, axis=1, keepdims=True) * ahead
            limits = np.minimum(drift.lowest[:, None], now.readings), np.maximum(drift.highest[:, None], now.readings)
            then = replace(now, age=now.age + ahead, readings=np.clip(readings, *limits))
            calls = ahead + self.simulated.waits(then, np.full(len(ahead), self.setting), step[which])
            wait[rows] = np.minimum(wait[rows], calls.reshape(-1, _LOOKS).min(axis=1))
        return wait

    def steps_per_age(self) -> float:
        return _STEP_WEIGHT / min(self.simulator.interval(self.simulated), self.simulator.longest_step)

    def simulate(
        self, predictor: Predictor, states: States, horizon: float, random: np.random.Generator
    ) -> Iterator[Endings]:
        """Each asset begins with the advice that it has now."""
        # A forecast repeats each state many times over.
        _, first, which = np.unique([*map(id, states.condition)], return_index=True, return_inverse=True)
        assets, count = assets_of(self.model, [*states.condition[first]])[which], len(which)
        window, wait = self.window(states), self.wait(states[first], predictor.remaining_life(states[first]))
        decided = wait[which], window if self.options.watches_condition else window + np.inf
        seeds = random.integers(2**40) + np.arange(count)
        for step in self.simulator.run(self.simulated, assets, np.full(count, self.setting), seeds, horizon, decided):
            ended, done = step.failed | step.planned, min(float(step.time.min()) / horizon, 1.0)
            yield Endings(done, step.rows[ended], step.time[ended], step.age[ended], one_mode(step.failed[ended]))

    def _wait_for_bound(self, states: States, life: LifeDistribution) -> Floats:
        """Replace once the lower bound of residual life falls before the next inspection (Vlok 2001, equation 4.29)."""

        def is_due(life: LifeDistribution, window: Floats, age: Floats) -> Bools:
            is_likely = life.failure_probability(window[:, None])[:, 0] >= self.options.failure_threshold
            return is_likely & (age > 0) & (age >= self.minimum_age)  # a new component gains nothing by coming out

        due, unseen = is_due(life, self.window(states), states.age), states.age - states.seen_age
        # Less time to go must not undo what the last inspection found.
        if len(rows := np.flatnonzero(~due & (unseen > 0) & (unseen < self.inspection_interval))):
            then = residual_lives(self.model, [replace(state, age=state.seen_age) for state in states.condition[rows]])
            due[rows] = is_due(then, np.full(len(rows), self.inspection_interval), states.seen_age[rows])
        return np.where(due, 0.0, np.inf)

    def _wait_for_limit(self, states: States) -> Floats:
        """The plan that was made at the last inspection stands. Once the next is overdue, a new one is made too."""
        wait = np.full(len(states.age), np.inf)
        if not len(rows := np.flatnonzero([not state.lacks for state in states.condition])):
            return wait
        now, seen_age = assets_of(self.model, [*states.condition[rows]]), states.seen_age[rows]
        setting, window = np.full(len(rows), self.setting), np.full(len(rows), self.inspection_interval)
        planned = self.simulated.waits(replace(now, age=seen_age), setting, window) - (now.age - seen_age)
        is_overdue = is_inspection_due(self.inspection_interval, now.age, seen_age)
        wait[rows] = np.where(is_overdue, np.minimum(planned, self.simulated.waits(now, setting, window)), planned)
        return wait


def bound_policy(model: IntensityModel, options: Options) -> Policy:
    """The model under the residual-life rule, unpriced."""
    return Policy(
        IntensityPredictor(model), IntensityRule(RepairableFleet(model, None), replace(options, rule="rul_bound"))
    )


def check_options(options: Options) -> None:
    if options.inspection_interval is None:
        raise EngineError("invalid_policy_options", "Advice looks one inspection ahead. Give inspection_interval.")
    for name in ("service_interval", "early_failure_cost"):
        if getattr(options, name) is not None:
            raise EngineError("invalid_policy_options", f"{name} has no effect on an intensity model. Leave it out.")
    if options.between_inspections == "held":
        raise EngineError(
            "invalid_policy_options", "An intensity model forecasts its readings. Leave between_inspections out."
        )


def rule_caveats(model: IntensityModel) -> list[Caveat]:
    if model.form.clock == "life" or model.form.setback:
        return []
    return [warning("replacement_does_not_renew")]


def power_law_of(model: IntensityModel) -> Model:
    """The model as a Weibull hazard, for the minimal-repair optimum.

    That needs failures to be a Poisson process in the asset's total age.
    """
    form = model.form
    if (form.baseline, form.clock, len(model.theta)) != ("power_law", "asset", 2) or form.setback:
        raise EngineError(
            "needs_power_law",
            "minimal_repair needs a plain power law in the asset's total age. Fit a model with only kind 'intensity' "
            "and baseline 'power_law'.",
        )
    log_beta, log_rate = model.theta
    return Model(float(np.exp(log_beta)), float(np.log(model.unit) - log_rate))
