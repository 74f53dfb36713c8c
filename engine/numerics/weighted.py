"""Order statistics with frequency weights: as if each value were repeated `counts` times."""

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats


def at_ranks(values: Floats, ranks: ArrayLike, counts: Floats) -> Floats:
    """The values at these whole places, counting from 0 in rising order."""
    if counts.max() == 1:
        return np.asarray(np.sort(values)[np.asarray(ranks, dtype=np.int64)])
    order = np.argsort(values)
    return np.asarray(values[order[np.searchsorted(np.cumsum(counts[order]), ranks, side="right")]])


def median(values: Floats, counts: Floats | None) -> float:
    return float(quantile(values, 0.5, counts))


def quantile(values: Floats, levels: ArrayLike, counts: Floats | None, *, lower: bool = False) -> Floats:
    """Linear between the two nearest values, or the `lower` of them."""
    levels = np.asarray(levels, dtype=float)
    if counts is None or counts.max(initial=1) == 1:
        return np.asarray(np.quantile(values, levels, method="lower" if lower else "linear"))
    ranks = levels * (counts.sum() - 1)
    below, above = at_ranks(values, [np.floor(ranks), np.ceil(ranks)], counts)
    return np.asarray(below if lower else below + ranks % 1 * (above - below))
