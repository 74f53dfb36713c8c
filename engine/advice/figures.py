"""The numbers in a recommendation, for many components at once."""

from dataclasses import dataclass

import numpy as np

from engine.advice.adviser import Adviser, States, until_inspection
from engine.arrays import Bools, Floats
from engine.remaining_life.distribution import LifeDistribution

BATCH = 256  # components whose curves fit in the processor's cache


@dataclass(frozen=True, eq=False)
class Figures:
    """An entry a component; NaN where the model has nothing to go on."""

    replace: Bools
    replace_in: Floats  # 0 if due now; NaN if not due before the next inspection
    failure_probability: Floats  # before the next inspection
    rul_mean: Floats
    rul_median: Floats
    rul_lower: Floats
    rul_upper: Floats
    flags: dict[str, Bools]


def figures_of(adviser: Adviser, states: States) -> Figures:
    interval = adviser.inspection_interval
    window = until_inspection(interval, states.age, states.seen_age)
    wait, table = np.empty(len(window)), np.empty((len(window), 5))
    for first in range(0, len(window), BATCH):
        rows = slice(first, first + BATCH)
        wait[rows], life = adviser.decide(states[rows])
        table[rows] = life_figures(life, window[rows], adviser.options.rul_level)
    flags = {
        "run_in": (states.age < adviser.minimum_age * (1 - 1e-9)) & (wait > 0),
        "inspection_overdue": states.age - states.seen_age > interval * (1 + 1e-9),
    }
    chance, mean, median, lower, upper = table.T
    replace_in = np.where(wait < window, np.maximum(wait, 0.0), np.nan)
    return Figures(wait <= 0, replace_in, chance, mean, median, lower, upper, flags)


def life_figures(life: LifeDistribution, ahead: Floats, level: float) -> Floats:
    """Five columns: the chance of failing within `ahead`, the mean, the median, and the bounds at this level."""
    summary = life.summarise(np.array([1, 1 - level, 1 + level]) / 2)
    return np.column_stack([life.failure_probability(ahead[:, None]), *summary])
