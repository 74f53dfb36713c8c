"""The age at which a life will wear out, given its stretches: Bayes' rule on candidates that crowd where it matters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kinds.wear.likelihood import Likelihood
from engine.kinds.wear.way import outlasting

SOONEST, LONGEST = 3e-4, 30.0  # of the life left, in typical lives
_COARSE, _REFINEMENTS = 14, (12, 14)
_FLATTENING = 0.3  # candidates are spread as this power of the chance, so that the tails get their share


class Candidates(NamedTuple):
    """A row a moment. Each candidate stands for the cell that reaches halfway to its neighbours."""

    log_left: Floats  # rising
    log_likelihood: Floats  # way × moment × candidate
    distance: Floats  # likewise
    prior: Floats  # likewise: the chance of that way and that cell, by age alone

    def chances(self, trust: float) -> Floats:
        """By way and cell, with the likelihood raised to the power `trust`."""
        log_chance = np.log(self.prior) + trust * self.log_likelihood
        chance = np.exp(log_chance - log_chance.max(axis=(0, 2), keepdims=True))
        return np.asarray(chance / chance.sum(axis=(0, 2), keepdims=True))


def candidates_of(likelihoods: Sequence[Likelihood], offsets: Floats, age: Floats, trust: float = 1.0) -> Candidates:
    """There is a likelihood, and a row of `offsets` to ln T, for each way."""
    low, high = np.log(SOONEST), np.log(LONGEST * np.maximum(age, 1.0))[:, None]
    added = low + (high - low) * np.linspace(0.0, 1.0, _COARSE) ** 0.8
    log_left, known = added[:, :0], np.empty((2, len(likelihoods), len(age), 0))
    for count in (*_REFINEMENTS, 0):
        found = np.array([each.at(age[:, None] + np.exp(added)) for each in likelihoods]).swapaxes(0, 1)
        log_left = np.hstack([log_left, added])
        order = np.argsort(log_left, axis=1)
        log_left = np.take_along_axis(log_left, order, axis=1)
        known = np.take_along_axis(np.concatenate([known, found], axis=3), order[None, None], axis=3)
        ages = cell_ages(log_left, age)
        prior = [
            each.way.share * np.maximum(-np.diff(outlasting(each.way.ages, offset[:, None], ages), append=0.0), 1e-300)
            for each, offset in zip(likelihoods, offsets, strict=True)
        ]
        candidates = Candidates(log_left, known[0], known[1], np.array(prior))
        if count:
            added = crowded(log_left, candidates.chances(trust).sum(axis=0), count)
    return candidates


def cell_edges(log_left: Floats) -> Floats:
    return np.hstack([log_left[:, :1] - 0.5, (log_left[:, 1:] + log_left[:, :-1]) / 2, log_left[:, -1:]])


def cell_ages(log_left: Floats, age: Floats) -> Floats:
    """Where each cell begins. The first begins now, and the last never ends."""
    return np.column_stack([age, age[:, None] + np.exp(cell_edges(log_left)[:, 1:-1])])


def crowded(log_left: Floats, chances: Floats, count: int) -> Floats:
    """New candidates, closest together where the chance is densest."""
    edges = cell_edges(log_left)
    widths = np.maximum(np.diff(edges, axis=1), 1e-12)
    density = (chances / widths) ** _FLATTENING
    # A peak may lie anywhere between a likely candidate and its unlikely neighbour.
    padded = np.pad(density, ((0, 0), (1, 1)))
    density += (
        0.2 * np.maximum(padded[:, 2:], padded[:, :-2]) * np.minimum(widths.min(axis=1, keepdims=True) * 2 / widths, 1)
    )
    cumulative = np.pad(np.cumsum(density * widths + 1e-12, axis=1), ((0, 0), (1, 0)))
    return interpolate((np.arange(count) + 0.5) / count * cumulative[:, -1:], cumulative, edges)


def interpolate(at: Floats, x: Floats, y: Floats) -> Floats:
    """Row by row, and level beyond the ends."""
    left, rows = (x[:, None, 1:-1] <= at[..., None]).sum(axis=2), np.arange(len(x))[:, None]
    share = np.clip((at - x[rows, left]) / np.maximum(x[rows, left + 1] - x[rows, left], 1e-300), 0.0, 1.0)
    return np.asarray(y[rows, left] + share * (y[rows, left + 1] - y[rows, left]))
