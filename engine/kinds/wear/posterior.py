"""The age at which a life will wear out, given its segments: Bayes' rule on an adaptive grid of candidates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kinds.wear.likelihood import Likelihood
from engine.kinds.wear.mechanism import wear_survival

SOONEST, LONGEST = 3e-4, 30.0  # of the life left, in typical lives
_COARSE = np.linspace(0.0, 1.0, 14) ** 0.8  # the first grid, as shares of the range of ln(life left); finer when long
_REFINEMENTS = 12, 14  # candidates added in each further pass; more give truer quantiles and slower advice
_FIRST_CELL = 0.5  # how far the first cell reaches below its candidate, in ln(life left)
_SPILL = 0.2  # the share of a cell's density that its neighbours get, since the peak may lie between them
_FLATTENING = 0.3  # candidates are spread as this power of the chance, so that the tails get their share


class Candidates(NamedTuple):
    """A row a moment. Each candidate stands for the cell that reaches halfway to its neighbours."""

    log_left: Floats  # rising
    log_likelihood: Floats  # mechanism × moment × candidate
    distance: Floats  # likewise
    prior: Floats  # likewise: the chance of that mechanism and that cell, by age alone

    def chances(self, trust: float) -> Floats:
        """The posterior chance of each mechanism and cell, with the likelihood raised to the power `trust`."""
        log_chance = np.log(self.prior) + trust * self.log_likelihood
        chance = np.exp(log_chance - log_chance.max(axis=(0, 2), keepdims=True))
        return np.asarray(chance / chance.sum(axis=(0, 2), keepdims=True))


def candidates_of(likelihoods: Sequence[Likelihood], offsets: Floats, age: Floats, trust: float = 1.0) -> Candidates:
    """There is a likelihood, and a row of `offsets` to ln T, for each mechanism."""
    low, high = np.log(SOONEST), np.log(LONGEST * np.maximum(age, 1.0))[:, None]
    added = low + (high - low) * _COARSE
    log_left, known, rows = added[:, :0], np.empty((2, len(likelihoods), len(age), 0)), np.arange(len(age))[:, None]
    for count in (*_REFINEMENTS, 0):
        lives = age[:, None] + np.exp(added)
        found = np.array([likelihood.at(lives) for likelihood in likelihoods]).swapaxes(0, 1)
        log_left = np.concatenate([log_left, added], axis=1)
        order = np.argsort(log_left, axis=1) + rows * log_left.shape[1]
        log_left = log_left.take(order)
        known = np.concatenate([known, found], axis=3).reshape(2, len(likelihoods), -1).take(order, axis=2)
        ages, prior = cell_ages(log_left, age), []
        for likelihood, offset in zip(likelihoods, offsets, strict=True):
            within = wear_survival(likelihood.mechanism.ages, offset[:, None], ages)
            within[:, :-1] -= within[:, 1:]
            prior.append(likelihood.mechanism.share * np.maximum(within, 1e-300))
        candidates = Candidates(log_left, known[0], known[1], np.array(prior))
        if count:
            added = refinements(log_left, candidates.chances(trust).sum(axis=0), count)
    return candidates


def cell_edges(log_left: Floats) -> Floats:
    return np.hstack([log_left[:, :1] - _FIRST_CELL, (log_left[:, 1:] + log_left[:, :-1]) / 2, log_left[:, -1:]])


def cell_ages(log_left: Floats, age: Floats) -> Floats:
    """Where each cell begins. The first begins now, and the last never ends."""
    return np.column_stack([age, age[:, None] + np.exp(cell_edges(log_left)[:, 1:-1])])


def refinements(log_left: Floats, chances: Floats, count: int) -> Floats:
    """New candidates, closest together where the chance is densest."""
    edges = cell_edges(log_left)
    widths = np.maximum(edges[:, 1:] - edges[:, :-1], 1e-12)
    density = (chances / widths) ** _FLATTENING
    zero = np.zeros((len(edges), 1))
    padded = np.concatenate([zero, density, zero], axis=1)
    narrowness = np.minimum(widths.min(axis=1, keepdims=True) * 2 / widths, 1)
    density += _SPILL * np.maximum(padded[:, 2:], padded[:, :-2]) * narrowness
    cumulative = np.concatenate([zero, density * widths + 1e-12], axis=1).cumsum(axis=1)
    return interpolate((np.arange(count) + 0.5) / count * cumulative[:, -1:], cumulative, edges)


def interpolate(at: Floats, x: Floats, y: Floats) -> Floats:
    """Row by row, where each row of `x` rises. It is level beyond the ends."""
    is_beyond = x[:, None, 1:] > at[..., None]
    is_beyond[..., -1] = True
    left = is_beyond.argmax(axis=2) + x.shape[1] * np.arange(len(x))[:, None]
    (x0, x1), (y0, y1) = ((values.take(left), values.take(left + 1)) for values in (x, y))
    return np.asarray(y0 + ((at - x0) / np.maximum(x1 - x0, 1e-300)).clip(0.0, 1.0) * (y1 - y0))
