"""Choosing a rule's setting, an age or a limit, from its losses at the settings tried."""

import numpy as np

from engine.arrays import Floats

_TIED = 1e-9  # losses that differ by this fraction differ only by rounding
_FINE_POINTS = 101


def cheapest(losses: Floats, spread: float = 0.0) -> int:
    """The position of the least loss, or the middle one of several that tie.

    On recorded lives, the very least loss lies just short of missing a failure, and will not be had again. With a
    `spread`, each loss is first averaged with its neighbours', by a normal kernel of that many positions.
    """
    losses = np.fmin(losses, 1e300)
    if spread:
        distance = np.abs(np.subtract.outer(*[np.arange(len(losses))] * 2)) / spread
        weights = np.exp(-(distance**2) / 2) * (distance < 3)
        losses = weights @ losses / weights.sum(axis=1)
    ties = np.flatnonzero(losses <= losses.min() * (1 + _TIED))
    return int(ties[len(ties) // 2])


def bracket(settings: Floats, losses: Floats) -> tuple[float, float]:
    """The settings on either side of the cheapest, between which to search more finely."""
    best = int(losses.argmin())
    return float(settings[max(best - 1, 0)]), float(settings[min(best + 1, len(settings) - 1)])


def cheapest_on_curve(settings: Floats, losses: Floats) -> float:
    """For losses that are smooth but for a simulation's noise: the least of a cubic fitted to them in ln(setting)."""
    fine = np.geomspace(settings[0], settings[-1], _FINE_POINTS)
    return float(fine[np.polynomial.Polynomial.fit(np.log(settings), losses, 3)(np.log(fine)).argmin()])
