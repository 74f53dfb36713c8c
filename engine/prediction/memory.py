"""Which of a long life's records can still affect a policy's advice, so that the rest need not be loaded."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.histories import Histories
from engine.histories.histories import Limits
from engine.prediction.non_values import Ranges, without_non_values


def ages_remembered(memory: int, ranges: Ranges, life: Histories, services: Floats, since: float, spare: int) -> Floats:
    """The ages of the inspections and `services` that matter at any moment from the age `since` on, in the one life.

    `memory` is that of the policy's `Inputs`. `spare` more readings of each measurement are kept at both ends.
    """
    count, cut = memory + spare, int(np.searchsorted(life.age, since))
    values = without_non_values(life, ranges).readings
    given, real = ([np.flatnonzero(~np.isnan(column)) for column in table.T] for table in (life.readings, values))
    recent, others = [np.empty(0, np.int64)], []
    for name, column, every, valid in zip(life.names, values.T, given, real, strict=True):
        before = valid[valid < cut]
        if len(before) <= 2 * count:
            recent.append(every)
            continue
        recent.append(every[every >= before[-count]])
        limits = life.limits.get(name, Limits())
        failing = before[(column[before] <= limits.fails_below) | (column[before] >= limits.fails_above)]
        extremes = before[[column[before].argmin(), column[before].argmax()]]  # they bound the search for a threshold
        others += [every[every <= before[count]], failing[-1:], extremes]

    # An expression's first values come once all that it needs has been read, so they may follow any first reading.
    firsts = np.unique([valid[0] for valid in real if len(valid)]).astype(np.int64)
    early = [_around(valid, firsts, count) for valid in real]
    # A reading counts from the service before it, an early one too: `early(rate(Fe))` rests on the first services.
    read_at = life.age[np.concatenate([*recent, *early])]
    last = np.searchsorted(services, np.append(read_at, since)) - 1
    kept = np.union1d(services[last[last >= 0]], services[services >= since])
    others += [_around(valid, np.searchsorted(life.age, kept), 2) for valid in real]  # where `trend` counts from
    return np.concatenate([life.age[np.concatenate([*recent, *early, *others])], kept])


def _around(rows: Ints, places: Ints, count: int) -> Ints:
    """Of these rows, the last before each place, and so many from it on."""
    wanted = (np.searchsorted(rows, places)[:, None] + np.arange(-1, count)).ravel()
    return np.asarray(rows[wanted[(wanted >= 0) & (wanted < len(rows))]])
