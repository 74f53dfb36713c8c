"""Survival by the records alone: Kaplan-Meier's estimate, or Turnbull's where failures lie in windows."""

import numpy as np

from engine.arrays import Floats
from engine.kinds.life.lifetimes import Lifetimes
from engine.numerics.product_limit import product_limit

_ROUNDS = 500
_SETTLED = 1e-6


def recorded_survival(lives: Lifetimes) -> tuple[Floats, Floats]:
    """The y at which failures came or were found, and R just after each, given survival to the first entry.

    R = Π(1 − failures / at risk). Each round shares a window's failures among its ages as the last round's R falls.
    """
    exact, windows = lives.exact, lives.windows
    y = np.unique(np.append(exact.y, windows.upper))

    def beyond(at: Floats, counts: Floats) -> Floats:
        """How many of these lie at or after each y."""
        passed = np.bincount(np.searchsorted(y, at, side="right"), counts, len(y) + 1)
        return np.cumsum(passed[::-1], dtype=float)[::-1][1:]

    known = np.bincount(np.searchsorted(y, exact.y), exact.counts, len(y))
    others = beyond(*lives.suspensions) - beyond(*lives.entries)
    first, last = (np.searchsorted(y, each, side="right") for each in (windows.lower, windows.upper))
    surviving = np.linspace(1.0, 0.5, len(y) + 1)
    for _ in range(_ROUNDS):
        density = windows.counts / np.maximum(surviving[first] - surviving[last], 1e-12)
        covering = np.cumsum(np.bincount(first, density, len(y) + 1) - np.bincount(last, density, len(y) + 1))[:-1]
        failures = known - np.maximum(covering, 0.0) * np.diff(surviving)
        at_risk = np.maximum(others + np.cumsum(failures[::-1])[::-1], np.maximum(failures, 1e-300))
        before, surviving = surviving, product_limit(failures, at_risk)
        if np.abs(surviving - before).max() < _SETTLED:
            break
    return y, surviving[1:]
