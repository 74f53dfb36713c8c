"""The time in service before a sensor was fitted, of which its readings say nothing."""

import numpy as np

from engine.arrays import Floats
from engine.histories.histories import Histories
from engine.numerics.weighted import median

LONGEST_WAIT = 3  # median gaps between readings; a first reading later than this means a sensor fitted late


def unread_until(histories: Histories, name: str) -> Floats:
    """The age from which each life has this measurement: its entry, a late first reading, or infinity for never."""
    column = histories.names.index(name)
    read = ~np.isnan(histories.readings[:, column])
    life, age = histories.life[read], histories.age[read]
    is_first = np.diff(life, prepend=-1) != 0
    gaps, times = np.diff(age)[~is_first[1:]], histories.weights[life[~is_first]]
    longest = LONGEST_WAIT * median(gaps, times) if len(gaps) else np.inf
    first = np.full(len(histories.end), np.inf)
    first[life[is_first]] = age[is_first]
    in_time = np.minimum(first, histories.end) - histories.entry <= longest
    has_value = (first < np.inf) | ((histories.entry == 0) & ~np.isnan(histories.when_new[column]))
    return np.where(in_time & has_value, histories.entry, first)
