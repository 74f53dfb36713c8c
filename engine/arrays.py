"""The types and small array functions that every step shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Told the fraction done. Whatever it raises stops the work, which is how a job is cancelled.
Progress = Callable[[float], None]

SAME_AGE = 1e-10  # ages this close, relatively, differ only by rounding
MOST_POINTS = 200  # in a plotted series
BLOCK_ROWS = 8_192  # a block and its temporaries stay in the processor's cache


def ignore_progress(fraction: float) -> None:
    """The default for a caller who is not watching."""


def stage(progress: Progress, start: float, stop: float) -> Progress:
    """The progress of one stage of the work, which takes the whole from `start` to `stop`."""
    return lambda fraction: progress(start + (stop - start) * fraction)


def life_age_keys(life: ArrayLike, age: ArrayLike) -> NDArray[np.complex128]:
    """Keys that sort and search by life, and then by age: numpy orders complex numbers by their real part first."""
    return np.asarray(np.asarray(life) + 1j * np.asarray(age))


def evenly(count: int, most: int = MOST_POINTS) -> Ints:
    """The positions of at most `most` points among `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def running_sum(steps: Floats) -> Floats:
    """The sums of none, one, two and more of the steps on the last axis."""
    total = np.zeros((*steps.shape[:-1], steps.shape[-1] + 1))
    np.cumsum(steps, axis=-1, out=total[..., 1:])
    return total
