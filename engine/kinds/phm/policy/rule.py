"""Applies a rule that the exact recursion has priced to components in service."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.kinds.phm.condition.advance import log_baseline
from engine.kinds.phm.condition.process import chain_rates
from engine.kinds.phm.policy.decision import wait_for_limit, wait_to_replace
from engine.kinds.phm.policy.results import Solution, TabulatedSolution
from engine.kinds.phm.policy.simulator import FleetSimulator
from engine.kinds.phm.predictor import HazardPredictor
from engine.prediction.predictor import Predictor, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.due import wait_until_unreliable
from engine.rules.policy import Policy
from engine.rules.renewals import Endings
from engine.rules.rule import ReplacementPlan, Rule, WarningLine


def hazard_policy(solution: TabulatedSolution) -> Policy:
    return Policy(HazardPredictor(solution), HazardRule(solution))


class HazardRule(Rule):
    pricing: TabulatedSolution

    def __init__(self, solution: TabulatedSolution) -> None:
        super().__init__(solution.options, solution.alternatives, solution.rule.inspection_interval)
        self.pricing, self.model, self.minimum_age = solution, solution.model, solution.rule.earliest

    def wait(self, states: States, life: LifeDistribution) -> Floats:
        return wait_to_replace(self.pricing, states.age, states.condition, states.seen_age, states.meter)

    def later_wait(self, predictor: Predictor, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        """At most the time until today's readings reach the warning level, which is exact if they cannot change."""
        if self.options.rule == "rul_bound" and not self._readings_move:
            return wait_until_unreliable(decided.life, window, self.inspection_interval, self.options.failure_threshold)
        by_life_left = super().later_wait(predictor, states, decided, window)
        if self.pricing.rule.log_limit == np.inf:
            return by_life_left
        by_age = wait_for_limit(self.pricing, states.condition @ self.model.gamma, states.age, window)
        return np.minimum(by_age, by_life_left) if self._readings_move else by_age

    @cached_property
    def _readings_move(self) -> bool:
        return any(chain_rates(chain).any() for chain in self.model.chains)

    def indicators(self, predictor: Predictor, states: States) -> dict[str, Floats]:
        return super().indicators(predictor, states) | {"warning_level": warning_level(self.pricing, states.age)}

    def warning_line(self, age: float) -> WarningLine | None:
        if self.pricing.delta is None:
            return None
        reach = max(1.25 * age, 1.5 * self.pricing.mean_cycle, 1.25 * self.minimum_age)
        ages = self.minimum_age + (reach - self.minimum_age) * np.linspace(0.02, 1, 120) ** 2
        healthy = float(self.model.lowest_risk_values @ self.model.gamma)
        return WarningLine(ages, warning_level(self.pricing, ages), healthy, not len(self.pricing.rule.margins))

    def steps_per_age(self) -> float:
        return FleetSimulator.steps_per_age(self.pricing)

    def simulate(
        self, predictor: Predictor, states: States, horizon: float, random: np.random.Generator
    ) -> Iterator[Endings]:
        return FleetSimulator(self.pricing, states, random).run(horizon)


def warning_level(solution: Solution, age: Floats) -> Floats:
    """g(t) = δ − (β − 1) ln t, equation 19 of Banjevic et al. (2001). NaN for a rule that has no such line."""
    if solution.delta is None:
        return np.full(np.shape(age), np.nan)
    return solution.rule.log_limit - log_baseline(solution.model, age)
