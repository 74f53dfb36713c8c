"""Each life's place in its asset's history."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.repairable.form import Events, Stratifier


@dataclass(frozen=True, eq=False)
class Sequences:
    """Where each life stands in its asset's history, counted before any life is left out of a fit."""

    asset: Ints
    origin: Floats  # the asset's total age when the life's own age was 0
    earlier_lives: Ints
    earlier_failures: Ints

    def in_units_of(self, unit: float) -> "Sequences":
        return replace(self, origin=self.origin / unit)

    def stratum(self, by: Stratifier, last: int) -> Ints:
        """Each life's stratum: its asset, or the number of the life or of the failure awaited, from 1 to `last`."""
        if by == "asset":
            return self.asset
        return np.minimum((self.earlier_lives if by == "life_number" else self.earlier_failures) + 1, last)


def sequences_of(histories: Histories) -> Sequences:
    lives = np.arange(len(histories.asset))
    first = np.maximum.accumulate(np.where(first_lives(histories.asset), lives, 0))
    failures: Ints = np.cumsum(histories.failed) - histories.failed
    # An asset is at least as old as the component that it held when its records began.
    origin = histories.origin - np.minimum(histories.origin[first], 0.0)
    return Sequences(histories.asset, origin, lives - first, failures - failures[first])


def first_lives(asset: Ints) -> Bools:
    first = np.ones(len(asset), dtype=bool)
    first[1:] = asset[1:] != asset[:-1]
    return first


def counting(histories: Histories, events: Events) -> Histories:
    """The histories with these events as failures. Under `endings` a preventive removal counts, as if one was near."""
    return histories if events == "failures" else replace(histories, failed=~histories.running)
