"""The round intervals that a study tries: halvings of a life, and then those between the best and its neighbours."""

import math

REFINEMENTS = 2  # rounds of trying intervals between the best and its neighbours


def halvings(life: float, shortest: float, own: float | None) -> list[float]:
    """From two lives down to a 128th of one, but none below `shortest`, and with the policy's `own` interval."""
    intervals = [_rounded(life / 2**power) for power in range(-1, 8)] + [own or 0.0]
    return [interval for interval in intervals if interval >= shortest] or [2 * shortest]


def beside(centre: float, tried: set[float], shortest: float) -> set[float]:
    """The geometric means of `centre` and its neighbours among those `tried`."""
    ordered = sorted(tried)
    place = ordered.index(centre)
    neighbours = {*ordered[max(place - 1, 0) : place + 2]} - {centre}
    return {max(_rounded(math.sqrt(centre * neighbour)), shortest) for neighbour in neighbours}


def _rounded(interval: float) -> float:
    return float(f"{interval:.2g}")
