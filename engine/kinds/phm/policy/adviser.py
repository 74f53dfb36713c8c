"""A policy on a proportional hazards model, in use. Its condition is a row of covariates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats
from engine.histories import Histories
from engine.histories.derived.language import differenced_in, parse, sources_of
from engine.histories.moments import Moments
from engine.kinds.phm.condition.advance import log_baseline
from engine.kinds.phm.condition.process import chain_rates
from engine.kinds.phm.policy.covariates import covariates_at
from engine.kinds.phm.policy.decision import wait_for_limit, wait_to_replace
from engine.kinds.phm.policy.results import Policy, Solution
from engine.kinds.phm.policy.simulator import FleetSimulator
from engine.kinds.phm.remaining_life.lookup import Prognosis, locate
from engine.prediction.predictor import BEYOND_DATA, States
from engine.rules.adviser import Adviser, Endings, ReplacementPlan, WarningLine
from engine.rules.due import wait_until_unreliable


class HazardAdviser(Adviser):
    def __init__(self, policy: Policy) -> None:
        sources = sources_of(policy.model.covariates)
        super().__init__(policy.options, policy.alternatives, policy.rule.inspection_interval, sources)
        self.policy, self.model, self.minimum_age = policy, policy.model, policy.rule.earliest
        # A model made elsewhere tells which of its readings can be negative, if nothing else.
        lowest = {each.name: min(*each.values, *each.bands, *(each.seen or ()), 0.0) for each in self.model.covariates}
        self.ranges = {name: (low, np.inf) for name, low in lowest.items() if low < 0}
        needed = sources_of(each for each in self.model.covariates if each.when_unread is None)
        self.fitted_late = [name for name in sources if name not in needed]
        self.expressions = self.model.expressions
        self.differenced = differenced_in(self.expressions.values())

    @cached_property
    def memory(self) -> float:
        return max((parse(each).memory for each in self.expressions.values()), default=1)

    def states(self, histories: Histories, moments: Moments) -> States:
        values, seen_age, flags = covariates_at(self.model, histories, moments)
        states = self.states_with(values, moments.age, seen_age, histories.origin[moments.life] + moments.age)
        flags["readings_beyond_data"] |= states.flags["readings_beyond_data"]
        return replace(states, flags=states.flags | flags)

    def states_with(self, values: Floats, age: Floats, seen_age: Floats, meter: Floats) -> States:
        every = (self.options.service_interval or np.inf) * (1 - SAME_AGE)
        is_reset = any(each.reset_by_service for each in self.model.covariates)
        flags = {
            "service_unrecorded": (age // every > seen_age // every) & is_reset,
            "age_beyond_data": age > min(self.policy.life.ages[-1], (1 + BEYOND_DATA) * (self.model.oldest or np.inf)),
            "readings_beyond_data": self._beyond_data(values),
        }
        return States(age, seen_age, meter, values, flags)

    def wait(self, states: States) -> Floats:
        return wait_to_replace(self.policy, states.age, states.condition, states.seen_age, states.meter)

    def decide(self, states: States) -> ReplacementPlan:
        wait, position = self.wait(states), locate(self.model, states.condition)
        return ReplacementPlan(wait, Prognosis(self.model, self.policy.life, position, states.age, states.seen_age))

    def later_wait(self, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        """No later than age alone would take today's readings to the line, which is exact if they cannot change."""
        if self.options.rule == "rul_bound" and not self._readings_move:
            return wait_until_unreliable(decided.life, window, self.inspection_interval, self.options.failure_threshold)
        if self.policy.rule.log_limit == np.inf:
            return super().later_wait(states, decided, window)
        by_age = wait_for_limit(self.policy, states.condition @ self.model.gamma, states.age, window)
        return np.minimum(by_age, super().later_wait(states, decided, window)) if self._readings_move else by_age

    @cached_property
    def _readings_move(self) -> bool:
        return any(chain_rates(chain).any() for chain in self.model.chains)

    def indicators(self, states: States) -> dict[str, Floats]:
        composite = states.condition @ self.model.gamma
        log_hazard = log_baseline(self.model, states.age) + composite  # infinite at age 0 when β is below 1
        return {
            "composite": composite,
            "warning_level": warning_level(self.policy, states.age),
            "hazard": np.exp(np.where(log_hazard < np.inf, np.minimum(log_hazard, 700.0), np.inf)),
        }

    def risk_factors(self, states: States) -> dict[str, Floats]:
        added = np.minimum((states.condition - self.model.lowest_risk_values) * self.model.gamma, 700.0)
        return dict(zip((each.name for each in self.model.covariates), np.exp(added).T, strict=True))

    def warning_line(self, age: float) -> WarningLine | None:
        if self.policy.delta is None:
            return None
        reach = max(1.25 * age, 1.5 * self.policy.mean_cycle, 1.25 * self.minimum_age)
        ages = self.minimum_age + (reach - self.minimum_age) * np.linspace(0.02, 1, 120) ** 2
        healthy = float(self.model.lowest_risk_values @ self.model.gamma)
        return WarningLine(ages, warning_level(self.policy, ages), healthy, not len(self.policy.rule.margins))

    def steps_per_age(self) -> float:
        return FleetSimulator.steps_per_age(self.policy)

    def simulate(self, states: States, horizon: float, random: np.random.Generator) -> Iterator[Endings]:
        return FleetSimulator(self.policy, states, random).run(horizon)

    def _beyond_data(self, values: Floats) -> Bools:
        low, high = self._near_data
        return np.asarray(((values < low) | (values > high)).any(axis=1))

    @cached_property
    def _near_data(self) -> Floats:
        """The lowest and the highest of each covariate. A model that does not say what it was fitted on has only its
        bands to go by, and reaches one band beyond them."""
        covariates = self.model.covariates
        if all(each.seen or each.levels for each in covariates):
            low, high = np.array([each.seen or (-1e200, 1e200) for each in covariates]).reshape(-1, 2).T
            return np.array([low - BEYOND_DATA * (high - low), high + BEYOND_DATA * (high - low)])
        bands = (each.values for each in covariates)
        return np.array([(2 * v[0] - v[1], 2 * v[-1] - v[-2]) if len(v) > 1 else (-np.inf, np.inf) for v in bands]).T


def warning_level(policy: Solution, age: Floats) -> Floats:
    """g(t) = δ − (β − 1) ln t, equation 19 of Banjevic et al. (2001). NaN for a rule that has no such line."""
    if policy.delta is None:
        return np.full(np.shape(age), np.nan)
    return policy.rule.log_limit - log_baseline(policy.model, age)
