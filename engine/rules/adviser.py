"""What a policy must be able to do, on any kind of model. Advice, replays, forecasts and charts use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.derived.language import names_in
from engine.histories.moments import Moments
from engine.options import LongRun, Options
from engine.prediction.calibration import CalibratedLife, Calibration
from engine.prediction.non_values import Ranges
from engine.prediction.predictor import BATCH, Projection, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.due import cost_of_waiting, wait_by_life_left, wait_until_unreliable


class ReplacementPlan(NamedTuple):
    """When each component is to be replaced, and how long it would last if it were not."""

    wait: Floats  # the working age until the rule replaces: not positive if it is due, and infinite for never
    life: LifeDistribution


class Endings(NamedTuple):
    """The lives that ended in one step of a simulation."""

    done: float  # the fraction of the simulation
    rows: Ints
    time: Floats  # from now
    age: Floats
    failed: Bools
    mode: Ints | None = None  # of each failure, where a policy tells modes apart


class WarningLine(NamedTuple):
    """The composite reading at which to replace, by age."""

    age: Floats
    level: Floats
    healthy: float  # the composite of a sound component
    decides: bool  # false for a rule that looks ahead, and only roughly follows its line


class Adviser(ABC):
    """A policy in use. Only `decide` must be written; the defaults suit a model that goes by age alone."""

    renews = True  # every life begins alike; if not, the histories must hold each asset's earlier lives too
    has_own_pace = False  # a long life is a short one drawn out, and so is the warning that it gives
    projected: Sequence[str] = ()  # the measurements that `projection` takes, the most telling first
    wear_signals: Sequence[str] = ()  # those of them that a reason quotes when no covariate stands out
    fitted_late: Sequence[str] = ()  # the measurements that a life may never have had, so long as it has another
    differenced: Sequence[str] = ()  # the measurements whose change since an earlier reading it uses
    expressions: Mapping[str, str] = MappingProxyType({})  # of its derived covariates
    ranges: Ranges = MappingProxyType({})  # set by whoever loads or fits its model
    optional: frozenset[str] = frozenset()  # the measurements that it can do without, so long as another is fresh
    calibration: Calibration | None = None  # set where an analysis has tried its model on unseen lives

    def __init__(
        self,
        options: Options,
        alternatives: Mapping[str, LongRun],  # by rule, its own included; empty where there is no long run
        inspection_interval: float,
        sources: Sequence[str] = (),  # the measurements and attributes that it reads
    ) -> None:
        self.options, self.alternatives, self.sources = options, alternatives, sources
        self.inspection_interval, self.minimum_age = inspection_interval, options.minimum_age

    @property
    def memory(self) -> float:
        """How many readings of each measurement `states` looks at, at the start of a life and at its end. Infinite if
        it may look at any. A post reads no more of a long life than this asks for."""
        return np.inf if self.sources else 0

    def states(self, histories: Histories, moments: Moments) -> States:
        """The state at each moment, from the records up to that moment and no further."""
        age = moments.age
        return States(age, age, histories.origin[moments.life] + age, np.empty((len(age), 0)))

    @abstractmethod
    def decide(self, states: States) -> ReplacementPlan:
        """When the rule replaces each component, and the life that it has left if it is not replaced."""

    def wait(self, states: States) -> Floats:
        """As `decide`, for a kind that can spare itself the remaining life."""
        return self.decide(states).wait

    def plan(self, states: States) -> ReplacementPlan:
        """As `decide`, with the remaining life calibrated. The rule itself stays as it was proved."""
        wait, life = self.decide(states)
        return ReplacementPlan(wait, self.calibrated(life))

    def calibrated(self, life: LifeDistribution) -> LifeDistribution:
        return CalibratedLife(life, self.calibration) if self.calibration else life

    def expected_wait(self, states: States, decided: ReplacementPlan) -> Floats:
        """Until the rule is expected to call for each replacement, however far off. Infinite if it is not."""
        if not self.options.watches_condition:
            return decided.wait
        interval = self.inspection_interval
        window = until_inspection(interval, states.age, states.seen_age)
        later = np.maximum(self.later_wait(states, decided, window), np.maximum(window, self.minimum_age - states.age))
        if self.options.replace_at == "inspection":
            later = window + interval * np.ceil((later - window) / interval - 1e-6)
        return np.where(decided.wait < window, decided.wait, later)

    def later_wait(self, states: States, decided: ReplacementPlan, window: Floats) -> Floats:
        """`expected_wait` where it hangs on inspections still to come, the first of which is `window` ahead."""
        if (own := self.alternatives.get(self.options.rule)) and self.sources:
            age = states.age if self.has_own_pace else None
            expected = wait_by_life_left(decided.life, own, self.alternatives["run_to_failure"], age)
        elif self.options.rule == "rul_bound":
            chance = self.options.failure_threshold
            expected = wait_until_unreliable(decided.life, window, self.inspection_interval, chance)
        else:  # with nothing to read, the best rule is the best age
            best = self.alternatives.get("age")
            expected = ((best and best.age) or np.inf) - states.age
        return np.minimum(decided.wait, expected)

    def cost_of_waiting(self, states: States, life: LifeDistribution, ahead: Floats) -> Floats:
        """What waiting so long is expected to lose, given the `life` left in those states. NaN without costs."""
        if (costs := self.options.costs) is None:
            return np.full(len(ahead), np.nan)
        long_run = self.alternatives.get(self.options.rule)
        return cost_of_waiting(life, ahead, costs, (long_run and long_run.cost_rate) or 0.0)

    def indicators(self, states: States) -> dict[str, Floats]:
        """Those of `composite`, `warning_level` and `hazard` that the kind has."""
        return {}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """By covariate, how many times it multiplies the risk of a healthy component."""
        return {}

    def sources_behind(self, covariate: str) -> Sequence[str]:
        """The measurements and attributes from which one of the `risk_factors` is derived."""
        return names_in(self.expressions[covariate]) if covariate in self.expressions else [covariate]

    def warning_line(self, age: float) -> WarningLine | None:
        """The rule's warning line, drawn to well past this age; None if it has none."""
        return None

    def projection(self, life: Histories, measurement: str) -> Projection:
        """Of the one life given, from its present age."""
        raise EngineError("no_projection", "This kind of model does not say where readings are heading.")

    def dump(self, states: States) -> list[dict[str, Any]]:
        """The states as they are stored beside the advice."""
        columns = states.age, states.seen_age, states.condition, states.meter
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [dict(zip(("age", "seen_age", "covariates", "meter"), row, strict=True)) for row in rows]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        names = "age", "seen_age", "meter", "covariates"
        age, seen_age, meter, condition = (np.array([row[name] for row in stored], dtype=float) for name in names)
        return States(age, seen_age, meter, condition)

    def steps_per_age(self) -> float:
        """Roughly how many steps `simulate` takes in a unit of age. It refuses if lives cannot be simulated."""
        if self.sources or not self.alternatives:
            raise EngineError("cannot_forecast", "A forecast simulates lives, which this kind of model cannot do.")
        return 1 / self.alternatives[self.options.rule].mean_cycle

    def simulate(self, states: States, horizon: float, random: np.random.Generator) -> Iterator[Endings]:
        """One future for each row under the rule, through as many renewals as fall within the horizon."""
        rows, time, meter = np.arange(len(states.age)), np.zeros(len(states.age)), states.meter
        while len(rows):
            wait, life = self.decide(states)
            left = life.summarise(random.random((len(rows), 1)))[1][:, 0]
            worked = np.clip(wait, 0.0, left)
            inside = time + worked < horizon
            rows, time = rows[inside], (time + worked)[inside]
            yield Endings(1 - len(rows) / len(meter), rows, time, (states.age + worked)[inside], (left < wait)[inside])
            new = np.zeros(len(rows))
            states = States(new, new, meter[rows] + time, np.empty((len(rows), 0)))

    def cost_of(self, ended: Endings) -> Floats | None:
        """Of each ending; None for a policy without costs."""
        if (costs := self.options.costs) is None:
            return None
        return np.where(
            ended.failed, costs.failure + costs.early * (ended.age < self.options.minimum_age), costs.preventive
        )


def until_inspection(interval: float, age: Floats, seen_age: Floats) -> Floats:
    """The next inspection is one interval after the last; if that is overdue, one interval from now."""
    return np.where(is_inspection_due(interval, age, seen_age), interval, seen_age + interval - age)


def is_inspection_due(interval: float, age: Floats, seen_age: Floats) -> Bools:
    return age - seen_age >= interval * (1 - 1e-9)


def figures_of(
    adviser: Adviser, states: States, ahead: Floats, progress: Progress = ignore_progress
) -> tuple[Floats, Floats]:
    """The rule's wait in each state, and its `life_figures`."""
    wait, table = np.empty(len(ahead)), np.empty((len(ahead), 5))
    for first in range(0, len(ahead), BATCH):
        progress(first / len(ahead))
        rows = slice(first, first + BATCH)
        wait[rows], life = adviser.plan(states[rows])
        table[rows] = life_figures(life, ahead[rows], adviser.options.rul_level)
    return wait, table


def life_figures(life: LifeDistribution, ahead: Floats, level: float) -> Floats:
    """Five columns: the chance of failing within `ahead`, the mean, the median, and the bounds at this level."""
    summary = life.summarise(np.array([1, 1 - level, 1 + level]) / 2)
    return np.column_stack([life.failure_probability(ahead[:, None]), *summary])
