"""A life's signals up to a moment, as the means of a few segments: single readings lately, longer ones further back.

However long the life, a moment then takes the same work, so a replay is linear in the readings.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.arrays import Bools, Floats, Ints, life_age_keys
from engine.histories.moments import Moments

MOST = 14  # segments in a life; more keep finer detail, and the work for a moment grows as their square


class Track(NamedTuple):
    """A part's signals, with a row for each usable inspection in order of life and age."""

    life: Ints
    age: Floats
    values: Floats  # a column a signal, without the spikes that the next reading revealed
    newest: Floats  # the same, as it looked before there was a next reading
    weight: Floats  # 1 for a whole inspection, and less for one with blanks


class Segments(NamedTuple):
    """A row a moment and a column a segment, the newest first. One that holds no reading has no weight."""

    age: Floats  # the mean
    first: Floats
    last: Floats
    weight: Floats
    values: Floats  # moment × signal × segment

    def rows(self, which: Ints | Bools | slice) -> "Segments":
        return Segments(*(table[which] for table in self))

    def latest(self, count: int) -> "Segments":
        return Segments(*(table[..., :count] for table in self))


def segments_of(track: Track, moments: Moments) -> Segments:
    stop = np.searchsorted(life_age_keys(track.life, track.age), life_age_keys(*moments), side="right")
    counts, which = np.unique(stop - np.searchsorted(track.life, moments.life), return_inverse=True)
    back = np.array([_edges(count) for count in counts.tolist()], dtype=np.int64).reshape(-1, MOST + 1)[which]
    edges = stop[:, None] - back[:, : max(min(counts.max(initial=0), MOST), 1) + 1]
    columns = np.column_stack([np.ones(len(track.age)), track.age, track.values]) * track.weight[:, None]
    totals = np.vstack([np.zeros(columns.shape[1]), np.cumsum(columns, axis=0)])
    sums, is_read = totals[edges[:, :-1]] - totals[edges[:, 1:]], edges[:, :-1] > edges[:, 1:]
    means = sums[..., 1:] / np.where(is_read, sums[..., 0], 1.0)[..., None]
    means[is_read[:, 0], 0, 1:] = track.newest[stop[is_read[:, 0]] - 1]
    ages = np.append(track.age, 0.0)
    first, last = (np.where(is_read, ages[rows], 0.0) for rows in (edges[:, 1:], edges[:, :-1] - 1))
    return Segments(np.clip(means[..., 0], first, last), first, last, sums[..., 0], means[..., 1:].transpose(0, 2, 1))


@lru_cache(maxsize=4096)
def _edges(count: int) -> tuple[int, ...]:
    """How many readings back each segment begins. Their lengths grow geometrically from 1."""
    steps = np.arange(MOST)
    if count <= MOST:
        return tuple(np.minimum(np.arange(MOST + 1), count).tolist())
    growth = brentq(lambda ratio: (ratio**steps).sum() - count, 1.0, 10.0)
    return 0, 1, *np.cumsum(growth**steps)[1:].round().astype(int).tolist()
