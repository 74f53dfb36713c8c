"""Lives and readings that stand far apart from all the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.histories import Histories
from engine.histories.attributes import as_numbers

MOST_TOGETHER = 3  # lives that stand apart as a group, and would hide each other
FEWEST_OTHERS = 4
FARTHER = 2  # times the range of all the other lives' values
# Lives that stand apart together, each with the age at its odd reading, and what is odd.
Suspects = tuple[Ints, list[float | None], list[str]]


@dataclass(frozen=True)
class Sway:
    asset: int
    origin: float  # the asset's total age at the life's age 0
    read_at: float | None  # the age at the inspection that stands apart; None where the life as a whole does
    finding: str

    def is_at(self, other: "Sway") -> bool:
        return (self.asset, self.origin, self.read_at) == (other.asset, other.origin, other.read_at)


def wild_readings(histories: Histories, names: Sequence[str] | None) -> list[Sway]:
    """The readings that stand apart, of these measurements or of all, whatever they do to a fit."""
    return [
        Sway(int(histories.asset[life]), float(histories.origin[life]), age, f"{said}.")
        for name in histories.names
        if names is None or name in names
        for suspects in wild_values(histories, name)
        for life, age, said in zip(*suspects, strict=True)
    ]


def wild_values(histories: Histories, name: str) -> Iterator[Suspects]:
    if is_read := name in histories.names:
        life, values = histories.life, histories.readings[:, histories.names.index(name)]
    else:
        life, values = np.arange(len(histories.end)), as_numbers(histories, name)
    for signed in values, -values:
        peaks = np.full(len(histories.end), -np.inf)
        np.fmax.at(peaks, life, signed)
        if len(lives := standing_apart(histories, peaks, 0.0, np.fmin.reduce(signed, initial=np.inf))):
            rows = [np.flatnonzero((life == each) & (signed == peaks[each]))[0] for each in lives]
            ages = [float(histories.age[row]) if is_read else None for row in rows]
            yield lives, ages, [f"{name} is {values[row]:.6g}, far from its other values" for row in rows]


def standing_apart(histories: Histories, scores: Floats, gap: float, least: float | None = None) -> Ints:
    """The few highest lives that lead the rest by this gap, or by FARTHER times the rest's height above `least`."""
    order = np.argsort(-scores)
    order = order[np.isfinite(scores[order])]
    taken = np.cumsum(histories.weights[order])
    for size in range(min(MOST_TOGETHER, len(order) - 1), 0, -1):
        last, following = scores[order[size - 1 : size + 1]]
        is_few = taken[size - 1] <= MOST_TOGETHER and taken[-1] >= (1 + FEWEST_OTHERS) * taken[size - 1]
        if is_few and last - following > (gap if least is None else FARTHER * (following - least)):
            return order[:size]
    return order[:0]
