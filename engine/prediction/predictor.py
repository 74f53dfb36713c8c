"""What every kind of model gives a policy: a state from the records so far, the life left in it, and sample lives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.prediction.calibration import CalibratedLife, Calibration
from engine.prediction.inputs import NO_INPUTS, Inputs
from engine.prediction.non_values import Ranges
from engine.prediction.remaining_life import LifeDistribution

BATCH = 256  # components whose curves fit in the processor's cache
BEYOND_DATA = 0.25  # an age or a reading is flagged once it passes the data by this fraction of their range


@dataclass(frozen=True, eq=False)
class States:
    """All that a policy needs to know of each component at one moment. A row a moment."""

    age: Floats
    seen_age: Floats  # at its newest reading
    meter: Floats  # the asset's total working age
    condition: NDArray[Any]  # what the kind of model makes of the readings so far
    flags: dict[str, Bools] = field(default_factory=dict)
    alarm: Bools | None = None  # whether one is raised, under a rule that has alarms
    modes: tuple["States", ...] = ()  # the states of each failure mode, under a joined policy

    def __getitem__(self, rows: slice | Ints) -> "States":
        return States(
            self.age[rows],
            self.seen_age[rows],
            self.meter[rows],
            self.condition[rows],
            {flag: raised[rows] for flag, raised in self.flags.items()},
            None if self.alarm is None else self.alarm[rows],
            tuple(mode[rows] for mode in self.modes),
        )

    def columns(self) -> list[NDArray[Any]]:
        """All but the meter, as flat columns. Two rows that agree in these have the same remaining life."""
        own = [self.age, self.seen_age, *([] if self.alarm is None else [self.alarm]), *self.condition.T]
        return [column for mode in self.modes for column in mode.columns()] or own


@dataclass(frozen=True, eq=False)
class Samples:
    """Lives to price a rule on. Recorded ones need states from a model that did not see them, or it looks too good."""

    lives: Histories
    moments: Moments  # in order of life and age
    states: States
    simulated: bool = False  # whole lives drawn from the model itself, so that its predicted hazards are true of them
    # Where two modes' simulated samples have the same label, they are of the same components, life for life.
    pairing: str | None = None
    # By measurement, a hash of the parameters that move it. Where two agree, paired lives have the same readings.
    courses: Mapping[str, bytes] = field(default_factory=dict)


class Projection(NamedTuple):
    """One measurement of one component, in its own unit: its readings, and where they are heading."""

    read_at: Floats
    readings: Floats
    is_adjusted: bool  # to the usual operating conditions and age of oil
    ages: Floats  # of the projected readings, whose bounds are at the policy's `rul_level`
    lower: Floats
    median: Floats
    upper: Floats
    failure_age: float | None = None  # the median
    replacement_age: float | None = None  # if no later inspection changed the prediction
    curve: tuple[str, Floats] | None = None  # where one is fitted to the readings: its name, and its value at each


class Predictor(ABC):
    """A fitted model in use. Only `remaining_life` must be written; the defaults suit a model that goes by age alone.

    `interval` is always the working age between inspections.
    """

    inputs: Inputs = NO_INPUTS
    renews = True  # every life begins alike; if not, the histories must hold each asset's earlier lives too
    warning_scales_with_life = True  # false if a failure gives as much warning late in a life as early
    hazard_rises = True  # false if the predicted hazard often falls again, so that a control limit must be tuned
    projected: Sequence[str] = ()  # the measurements that `projection` takes, the most informative first
    wear_signals: Sequence[str] = ()  # those of them that a reason quotes when no covariate stands out
    ranges: Ranges = MappingProxyType({})  # set by whoever loads or fits its model
    calibration: Calibration | None = None  # set where an analysis has tried its model on unseen lives

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        """The state at each moment, from the records up to that moment and no further."""
        age = moments.age
        return States(age, age, histories.origin[moments.life] + age, np.empty((len(age), 0)))

    @abstractmethod
    def remaining_life(self, states: States) -> LifeDistribution:
        """Of each component, if it is not replaced."""

    def calibrated(self, life: LifeDistribution) -> LifeDistribution:
        """A `remaining_life` as it is reported. Rules use the uncalibrated one, on which they were priced."""
        return CalibratedLife(life, self.calibration) if self.calibration else life

    def new_life(self) -> LifeDistribution:
        """The life of one new, uninspected component. A model that uses readings must override this."""
        new = np.zeros(1)
        return self.remaining_life(States(new, new, new, np.empty((1, 0))))

    def samples(self, interval: float, seed: int = 0) -> Samples | None:
        """The lives on which a rule that watches condition is priced; None if the model goes by age alone.

        Each failure mode of a component is given another `seed`.
        """
        return None

    def indicators(self, states: States, interval: float) -> dict[str, Floats]:
        """Those of `composite` and `hazard` that the kind has."""
        return {}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """By covariate, how many times it multiplies the risk of a healthy component."""
        return {}

    def projection(self, life: Histories, measurement: str, interval: float, level: float) -> Projection:
        """The projection of the last life given, from its present age. The policy adds the `replacement_age`."""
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
