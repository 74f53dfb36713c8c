"""What every rule gives a policy: when to replace, from states and their remaining life, and its long run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.options import LongRun, Options
from engine.prediction.inputs import NO_INPUTS, Inputs
from engine.prediction.predictor import Predictor, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.alarm import Alarm
from engine.rules.costs import Terms
from engine.rules.due import wait_by_life_left
from engine.rules.renewals import Endings
from engine.rules.risk_ahead import RiskAhead, times_ahead


class ReplacementPlan(NamedTuple):
    """When each component is to be replaced, and how long it would last if it were not."""

    wait: Floats  # the working age until the rule replaces: not positive if it is due, and infinite for never
    life: LifeDistribution


class WarningLine(NamedTuple):
    """The composite reading at which to replace, by age."""

    age: Floats
    level: Floats
    healthy: float  # the composite of a sound component
    decides: bool  # false for a rule that looks ahead, and only roughly follows its line


class Rule(ABC):
    """A rule at its chosen setting. `wait` and `simulate` must be written."""

    pricing: Any  # all that was worked out for it once, and is stored
    inputs: Inputs = NO_INPUTS  # what it reads itself, beside what the predictor does
    alarms: Sequence[Alarm] = ()

    def __init__(
        self,
        options: Options,
        alternatives: Mapping[str, LongRun],  # by rule, its own included; empty where there is no long run
        inspection_interval: float,
    ) -> None:
        self.options, self.alternatives, self.inspection_interval = options, alternatives, inspection_interval
        self.terms, self.minimum_age = Terms([options]), options.minimum_age

    @property
    def long_run(self) -> LongRun | None:
        return self.alternatives.get(self.options.rule)

    def window(self, states: States) -> Floats:
        """The working age until each component's next inspection."""
        return until_inspection(self.inspection_interval, states.age, states.seen_age)

    def observe(self, states: States, histories: Histories, moments: Moments) -> States:
        """The predictor's states, with whatever the rule makes of its own `inputs`."""
        return states

    @abstractmethod
    def wait(self, states: States, life: LifeDistribution) -> Floats:
        """`ReplacementPlan.wait`. A rule that watches condition may plan only as far as the next inspection."""

    def wait_uninspected(self, states: States, decided: ReplacementPlan) -> Floats:
        """The wait if no later inspection changed the prediction."""
        return decided.wait

    def later_wait(self, predictor: Predictor, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        """The wait to be expected where it hangs on inspections still to come, the first of which is `window` ahead."""
        if self.long_run is None:
            return decided.wait
        age = states.age if predictor.warning_scales_with_life else None
        expected = wait_by_life_left(decided.life, self.long_run, self.alternatives["run_to_failure"], age)
        return np.minimum(decided.wait, expected)

    def cost_of_waiting(self, life: LifeDistribution, wait: Floats) -> Floats:
        """What a failure would add within the wait, less the worth of the life that it gains. NaN without costs."""
        if (costs := self.terms.costs) is None:
            return np.full(len(wait), np.nan)
        rate = (self.long_run and self.long_run.cost_rate) or 0.0
        return RiskAhead.of(life.by_mode, times_ahead(wait)).losses(costs.penalty(rate), rate)[:, -1]

    def indicators(self, predictor: Predictor, states: States) -> dict[str, Floats]:
        """Those of `composite`, `warning_level` and `hazard` that explain its decisions."""
        return predictor.indicators(states, self.inspection_interval)

    def warning_line(self, age: float) -> WarningLine | None:
        """Drawn to well past this age; None if the rule has none."""
        return None

    def steps_per_age(self) -> float:
        """Roughly how many steps `simulate` takes in a unit of age. It refuses if lives cannot be simulated."""
        return 1 / self.alternatives[self.options.rule].mean_cycle

    @abstractmethod
    def simulate(
        self, predictor: Predictor, states: States, horizon: float, random: np.random.Generator
    ) -> Iterator[Endings]:
        """One future for each row, through as many renewals as fall within the horizon."""


def until_inspection(interval: float, age: Floats, seen_age: Floats) -> Floats:
    """The next inspection is one interval after the last; if that is overdue, one interval from now."""
    return np.where(is_inspection_due(interval, age, seen_age), interval, seen_age + interval - age)


def is_inspection_due(interval: float, age: Floats, seen_age: Floats) -> Bools:
    return age - seen_age >= interval * (1 - 1e-9)
