"""The numbers in a recommendation, for many components at once."""

import numpy as np

from engine.advice.adviser import Adviser, States
from engine.arrays import Floats, Progress, ignore_progress
from engine.remaining_life.distribution import LifeDistribution

BATCH = 256  # components whose curves fit in the processor's cache


def figures_of(
    adviser: Adviser, states: States, ahead: Floats, progress: Progress = ignore_progress
) -> tuple[Floats, Floats]:
    """The rule's wait in each state, and its `life_figures`."""
    wait, table = np.empty(len(ahead)), np.empty((len(ahead), 5))
    for first in range(0, len(ahead), BATCH):
        progress(first / len(ahead))
        rows = slice(first, first + BATCH)
        wait[rows], life = adviser.decide(states[rows])
        table[rows] = life_figures(life, ahead[rows], adviser.options.rul_level)
    return wait, table


def life_figures(life: LifeDistribution, ahead: Floats, level: float) -> Floats:
    """Five columns: the chance of failing within `ahead`, the mean, the median, and the bounds at this level."""
    summary = life.summarise(np.array([1, 1 - level, 1 + level]) / 2)
    return np.column_stack([life.failure_probability(ahead[:, None]), *summary])
