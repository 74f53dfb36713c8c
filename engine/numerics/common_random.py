"""Common random numbers: each depends only on its place in a stream, so that two simulations can share them."""

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def uniform_at(place: NDArray[np.integer], stream: NDArray[np.uint64] | int = 0) -> Floats:
    """The number in (0, 1) at this place in a stream of the SplitMix64 generator."""
    bits = place.astype(np.uint64) * _GOLDEN + np.asarray(stream, dtype=np.uint64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
