"""Operations on rows of intervals: cutting them at given ages, and counting them."""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats, Ints

BLOCK_ROWS = 32_768  # rows processed at once, to bound the memory


def pieces(start: Floats, stop: Floats, breaks: Floats) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """Each piece's row, range, start and stop, in blocks to bound the memory. A range includes its upper end."""
    edges = np.concatenate([[-np.inf], breaks, [np.inf]])
    for offset in range(0, len(start), BLOCK_ROWS):
        block = slice(offset, offset + BLOCK_ROWS)
        first = np.searchsorted(breaks, start[block], side="right")
        row, within = spread(np.maximum(np.searchsorted(breaks, stop[block], side="left") - first + 1, 0))
        cell = first[row] + within
        row += offset
        yield row, cell, np.maximum(start[row], edges[cell]), np.minimum(stop[row], edges[cell + 1])


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Row i repeated counts[i] times, and each repeat's number from 0."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def at_risk(start: Floats, stop: Floats, ages: Floats, weights: Floats | None = None) -> Floats:
    """The number of rows with start < age ≤ stop at each of these ages, or the sum of their weights."""

    def before(edges: Floats) -> Floats:
        if weights is None:
            return np.searchsorted(np.sort(edges), ages).astype(float)
        order = np.argsort(edges)
        return np.append(0.0, np.cumsum(weights[order]))[np.searchsorted(edges[order], ages)]

    return before(start) - before(stop)


def crosstab(labels: tuple[Ints, ...], shape: tuple[int, ...], weights: Floats | None = None) -> Floats:
    """The number of rows with each combination of labels, or the sum of their weights: an axis a label."""
    return np.bincount(np.ravel_multi_index(labels, shape), weights, math.prod(shape)).reshape(shape).astype(float)
