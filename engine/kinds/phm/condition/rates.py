"""Transition rates from counts of moves and time in each state."""

import math

import numpy as np

from engine.arrays import Floats


def counts_per_exposure(counts: Floats, exposure: Floats) -> Floats:
    """Counts over exposure. A state not seen in one age range takes its ratio over all ages there."""
    unseen = exposure == 0
    counts = np.where(unseen[..., None], counts.sum(axis=0), counts)
    exposure = np.where(unseen, exposure.sum(axis=0), exposure)
    return counts / np.where(exposure > 0, exposure, 1.0)[..., None]


def smoothed(counts: Floats, exposure: Floats, shape: list[int]) -> Floats:
    """Rates shrunk toward those of simpler chains, so that a state seen only briefly does not become absorbing.

    Each age range is shrunk toward all ages pooled, and a joint chain of this `shape` toward independent chains.
    """
    moves, time = counts.sum(axis=0), exposure.sum(axis=0)
    overall = _shrunk_toward(_independent(moves, time, shape), moves, time)
    return _shrunk_toward(overall, counts, exposure) if len(counts) > 1 else overall[None]


def _shrunk_toward(prior: Floats, counts: Floats, exposure: Floats) -> Floats:
    """λᵢⱼ = (nᵢⱼ + πᵢⱼ/πᵢ) / (Tᵢ + 1/πᵢ): as if one more stay in each state had been seen, at the prior rates π."""
    leaving = prior.sum(axis=1, keepdims=True)
    ratios: Floats = (counts * leaving + prior) / (exposure[..., None] * leaving + 1)
    return ratios


def _independent(moves: Floats, time: Floats, shape: list[int]) -> Floats:
    """The joint rates if each covariate moved by its own band alone: the Kronecker sum of their rates."""
    rates = np.zeros_like(moves)
    for axis, size in enumerate(shape):
        before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
        own = moves.reshape(before, size, after, before, size, after).sum(axis=(0, 2, 3, 5)) * (1 - np.eye(size))
        spent = time.reshape(before, size, after).sum(axis=(0, 2))
        rates += np.kron(np.kron(np.eye(before), counts_per_exposure(own[None], spent[None])[0]), np.eye(after))
    return rates
