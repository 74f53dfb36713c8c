"""Functions of a life's readings so far.

Each row's value is computed from its own life's earlier rows, by the same operations whatever other rows are present.
So a fit over a whole fleet and the advice for one asset get the same number, to the last digit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints

USUAL_WINDOW = 5  # readings


@dataclass(frozen=True, eq=False)
class Past:
    """Where each inspection stands in its life, for functions that look back. A row an inspection."""

    age: Floats
    service_age: Floats  # since the last service, or since new
    in_life: Ints  # how many rows of its life come before it
    since_service: Ints  # how many since the last service
    behind: Ints  # how many a function may look back on: one of those two
    # The value at the start of that stretch, when new or just serviced, and the age since; NaN where it is unknown.
    start: Floats | float = np.nan
    since_start: Floats | float = np.nan


def lag(past: Past, x: Floats, readings: int = 1) -> Floats:
    earliest = x[np.arange(len(x)) - np.minimum(past.behind, readings)]
    return np.where((past.behind < readings) & ~np.isnan(past.start), past.start, earliest)


def diff(past: Past, x: Floats, readings: int = 1) -> Floats:
    return x - lag(past, x, readings)


def rate(past: Past, x: Floats) -> Floats:
    return np.where(past.service_age > 0, x / past.service_age, 0.0)


def cumulative(past: Past, x: Floats) -> Floats:
    drained = np.where((past.since_service == 0) & (past.in_life > 0), np.roll(x, 1), 0.0)
    return x + _scan(drained, past.in_life)


def total(past: Past, x: Floats) -> Floats:
    return _scan(x, past.in_life)


def highest(past: Past, x: Floats) -> Floats:
    return _scan(x, past.behind, np.maximum)


def early(past: Past, x: Floats, readings: int = USUAL_WINDOW) -> Floats:
    last = np.arange(len(x)) - np.maximum(past.in_life + 1 - readings, 0)  # of the rows that each mean is of
    mean = _window(x, past.in_life, readings)[last] / np.minimum(past.in_life + 1, readings)
    return np.where((past.in_life == 0) & ~np.isnan(past.start), past.start, mean)


def smooth(past: Past, x: Floats, readings: int = USUAL_WINDOW) -> Floats:
    """The exponentially weighted mean with a span of `readings`: α = 2 / (readings + 1)."""
    decay = 1 - 2 / (readings + 1)
    return _scan(x, past.behind, decay=decay) / _scan(np.ones(len(x)), past.behind, decay=decay)


def memory_of_smooth(readings: int) -> int:
    """How many readings `smooth` depends on. Earlier ones weigh under e⁻⁶⁰, which is lost in rounding."""
    return 30 * (readings + 1)


def average(past: Past, x: Floats, readings: int = USUAL_WINDOW) -> Floats:
    return _window(x, past.behind, readings) / np.minimum(past.behind + 1, readings)


def trend(past: Past, x: Floats, readings: int = USUAL_WINDOW) -> Floats:
    """The least-squares slope against age. Both are counted from the first row looked back on, to keep their digits."""
    from_start = np.nan_to_num((x - past.start) / past.since_start, nan=0.0, posinf=0.0, neginf=0.0)
    first = np.arange(len(x)) - past.behind
    age, x = past.age - past.age[first], x - x[first]
    mean_age, mean_x, mean_square, mean_product = (average(past, y, readings) for y in (age, x, age**2, age * x))
    spread = mean_square - mean_age**2
    return np.where(spread > 1e-12 * mean_square, (mean_product - mean_age * mean_x) / spread, from_start)


def _scan(x: Floats, behind: Ints, join: Callable[[Floats, Floats], Floats] = np.add, decay: float = 1.0) -> Floats:
    """A running sum, or other `join`, of each row with those `behind` it, doubling the reach at each step."""
    x, reach, longest = x.copy(), 1, behind.max(initial=0)
    while reach <= longest:
        np.copyto(x[reach:], join(x[reach:], x[:-reach] * decay**reach), where=behind[reach:] >= reach)
        reach *= 2
    return x


def _window(x: Floats, behind: Ints, width: int) -> Floats:
    """The sum of the last `width` rows, put together from sums of 1, 2, 4… rows."""
    rows, sums, covered, reach = np.arange(len(x)), np.zeros(len(x)), 0, 1
    while reach <= width:
        if width & reach:
            sums += np.where(behind >= covered, x[np.maximum(rows - covered, 0)], 0.0)
            covered += reach
        x = x + np.where(behind >= reach, x[np.maximum(rows - reach, 0)], 0.0)
        reach *= 2
    return sums
