"""A stated limit defines failure, so a life that passed one has failed, whatever its ending says."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.catalogue import warning
from engine.errors import Caveat
from engine.histories.histories import Histories


def ended_at_limits(histories: Histories, caveats: list[Caveat]) -> Histories:
    """A life whose last reading is past a limit fails where it last crossed it. Earlier excursions are ignored."""
    crossed = np.full(len(histories.end), np.inf)
    for name, column in zip(histories.names, histories.readings.T, strict=True):
        if (limits := histories.limits.get(name)) and limits.can_fail:
            excess = np.maximum(column - limits.fails_above, limits.fails_below - column)
            crossed = np.minimum(crossed, _last_crossings(histories, excess))
    passed = (crossed < histories.end) | ((crossed == histories.end) & ~histories.failed)
    if not passed.any():
        return histories
    if count := histories.total(passed & ~histories.failed):
        caveats.append(warning("failed_at_limit", count=count))
    return replace(
        histories.until(np.arange(len(passed)), np.minimum(crossed, histories.end)),
        failed=histories.failed | passed,
        running=histories.running & ~passed,
        sound_until=np.where(passed, np.nan, histories.sound_until),
        mode=histories.mode,
    )


def _last_crossings(histories: Histories, excess: Floats) -> Floats:
    """Each life's age at its last crossing, interpolated linearly; infinite if its last reading is within the limit."""
    read = ~np.isnan(excess)
    life, age, excess = histories.life[read], histories.age[read], excess[read]
    last_within = np.full(len(histories.end), -1)
    np.maximum.at(last_within, life[excess < 0], np.flatnonzero(excess < 0))
    rows = np.flatnonzero(np.arange(len(life)) > last_within[life])
    # A single reading past the limit may be an error, so it counts only if the life has ended.
    is_confirmed = (np.bincount(life[rows], minlength=len(histories.end)) > 1) | ~histories.running
    rows = rows[is_confirmed[life[rows]]]
    has_before = (rows > 0) & (rows - 1 == last_within[life[rows]])
    back = excess[rows] / np.where(has_before, excess[rows] - excess[rows - 1], np.inf)
    crossed = np.full(len(histories.end), np.inf)
    np.minimum.at(crossed, life[rows], age[rows] - back * (age[rows] - age[rows - 1]))
    return crossed
