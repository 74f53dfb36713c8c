"""A policy is a predictor and a rule. Advice, replays, forecasts and charts use nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.options import Options
from engine.prediction.inputs import Inputs, combined
from engine.prediction.predictor import BATCH, Predictor, Projection, States
from engine.prediction.remaining_life import life_figures
from engine.rules.rule import ReplacementPlan, Rule


@dataclass(frozen=True, eq=False)
class Policy:
    predictor: Predictor
    rule: Rule

    @cached_property
    def inputs(self) -> Inputs:
        return combined([self.rule.inputs, self.predictor.inputs])

    @property
    def options(self) -> Options:
        return self.rule.options

    @property
    def inspection_interval(self) -> float:
        return self.rule.inspection_interval

    def states(self, histories: Histories, moments: Moments) -> States:
        """The state at each moment, from the records up to that moment and no further."""
        states = self.predictor.states(self._for_predictor(histories), moments, self.inspection_interval)
        return self.rule.observe(states, histories, moments)

    def decide(self, states: States) -> ReplacementPlan:
        life = self.predictor.remaining_life(states)
        return ReplacementPlan(self.rule.wait(states, life), life)

    def plan(self, states: States) -> ReplacementPlan:
        """As `decide`, with the remaining life calibrated, as it is reported."""
        wait, life = self.decide(states)
        return ReplacementPlan(wait, self.predictor.calibrated(life))

    def expected_wait(self, states: States, decided: ReplacementPlan) -> Floats:
        """Until the rule is expected to call for each replacement, however far off. Infinite if it is not."""
        if not self.options.watches_condition:
            return decided.wait
        interval, window = self.inspection_interval, self.rule.window(states)
        later = self.rule.later_wait(self.predictor, states, decided, window)
        later = np.maximum(later, np.maximum(window, self.rule.minimum_age - states.age))
        if self.options.replace_at == "inspection":
            later = window + interval * np.ceil((later - window) / interval - 1e-6)
        return np.where(decided.wait < window, decided.wait, later)

    def indicators(self, states: States) -> dict[str, Floats]:
        return self.rule.indicators(self.predictor, states)

    def projection(self, life: Histories, measurement: str) -> Projection:
        """Where one measurement of the last life given is heading, and where on that course the rule would replace."""
        interval, level = self.inspection_interval, self.options.rul_level
        found = self.predictor.projection(self._for_predictor(life), measurement, interval, level)
        states = self.states(life, Moments(np.array([len(life.end) - 1]), life.end[-1:]))
        [age] = (states.age + np.maximum(self.rule.wait_uninspected(states, self.decide(states)), 0.0)).tolist()
        return found._replace(replacement_age=age if age <= found.ages[-1] else None)

    def dump(self, states: States) -> list[dict[str, Any]]:
        """The states as they are stored beside the advice."""
        stored = self.predictor.dump(states)
        if states.alarm is None:
            return stored
        return [row | {"alarm": raised} for row, raised in zip(stored, states.alarm.tolist(), strict=True)]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        states = self.predictor.load(stored)
        return replace(states, alarm=np.array([row["alarm"] for row in stored])) if self.rule.inputs.sources else states

    def _for_predictor(self, histories: Histories) -> Histories:
        return histories.measurements([name for name in self.predictor.inputs.sources if name in histories.names])


def figures_of(
    policy: Policy, states: States, ahead: Floats, progress: Progress = ignore_progress
) -> tuple[Floats, Floats]:
    """The rule's wait in each state, and its `life_figures`."""
    wait, table = np.empty(len(ahead)), np.empty((len(ahead), 5))
    for first in range(0, len(ahead), BATCH):
        progress(first / len(ahead))
        rows = slice(first, first + BATCH)
        wait[rows], life = policy.plan(states[rows])
        table[rows] = life_figures(life, ahead[rows], policy.options.rul_level)
    return wait, table
