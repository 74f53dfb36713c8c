"""Each life's place in its asset's history."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.pieces import spread

MOST_COPIED_ROWS = 200_000  # bounds the memory that `written_out` takes
Stratifier = Literal["failure_number", "life_number", "asset"]
Events = Literal["failures", "endings"]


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


def written_out(histories: Histories) -> Histories:
    """Expands each counted asset into that many separate assets, for models that follow an asset's successive lives."""
    if histories.count is None:
        return histories
    first = np.flatnonzero(first_lives(histories.asset))
    sizes, counts = np.diff(first, append=len(histories.end)), histories.count[first].astype(np.int64)
    if (unlike := histories.count != np.repeat(counts, sizes)).any():
        asset = int(histories.asset[unlike][0])
        raise EngineError(
            "counts_not_supported",
            f"The lives of {histories.tags.get(asset, asset)} have different counts, so they are not one asset's lives "
            "in turn, as intensity models and trends need. Give each group its own asset, or fit a renewal model.",
        )
    if (histories.count - 1) @ (1 + np.bincount(histories.life, minlength=len(histories.end))) > MOST_COPIED_ROWS:
        raise EngineError(
            "counts_not_supported",
            f"The counts stand for {histories.total():,} lives. Intensity models and trends follow each asset, and "
            f"take counts for up to {MOST_COPIED_ROWS:,} more lives and inspections. Fit a renewal model instead.",
        )
    original, copy = spread(counts)
    number, within = spread(sizes[original])
    ids = np.where(copy > 0, histories.asset.max() + np.cumsum(copy > 0), histories.asset[first][original])
    tags = {
        new: f"{histories.tags.get(old, old)} ({place + 1})"
        for new, old, place in zip(ids.tolist(), histories.asset[first][original].tolist(), copy.tolist(), strict=True)
        if place
    }
    lives = histories.lives(first[original][number] + within)
    return replace(lives, asset=ids[number], count=None, tags=tags | dict(histories.tags))


def counting(histories: Histories, events: Events) -> Histories:
    """The histories with these events as failures. Under `endings`, preventive removals count as failures too."""
    return histories if events == "failures" else replace(histories, failed=~histories.running)
