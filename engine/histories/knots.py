"""Each life as a row of knots: its entry, inspections, services and end, with every measurement given a value.

A stretch begins at entry, and again at each service for the measurements that a service resets. No reading is joined to
one in another stretch, so a drop at an oil change is never taken for wear going backward.

- A stretch of a new or just serviced component begins at `when_new`, if the measurement has one.
- A blank takes the last earlier reading in its stretch, else the first later one.
- A stretch with no reading at all takes the life's last earlier reading, else its first later one.
- Before its sensor was fitted, a measurement takes the value that is given for that, if any is.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, life_age_keys
from engine.catalogue import warning
from engine.errors import Caveat
from engine.histories.histories import Histories
from engine.histories.unread import unread_until


@dataclass(frozen=True, eq=False)
class Knots:
    """The moments of every life, ordered by life and age. At one age they run: entry, inspection, service, end."""

    life: Ints
    age: Floats
    service: Bools
    first: Ints  # each life's first knot
    last: Ints

    # A row a measurement.
    values: Floats
    seen: Bools  # read here, or assumed from `when_new`; the others are filled in
    unread: Bools  # before its sensor was fitted
    reset_by_service: Bools

    def lives(self, wanted: Bools) -> "Knots":
        kept = wanted[self.life]
        place, life = np.cumsum(kept) - 1, (np.cumsum(wanted) - 1)[self.life[kept]]
        first, last = place[self.first[wanted]], place[self.last[wanted]]
        values, seen, unread = self.values[:, kept], self.seen[:, kept], self.unread[:, kept]
        return Knots(life, self.age[kept], self.service[kept], first, last, values, seen, unread, self.reset_by_service)


def knots_of(histories: Histories, when_unread: Mapping[str, float] = {}) -> tuple[Knots, list[Caveat]]:
    """The knots of histories in which every life has a value for every measurement, as `usable_lives` gives them."""
    lives = np.arange(len(histories.end))
    services = histories.service_age < histories.end[histories.service_life]
    parts = [lives, histories.life, histories.service_life[services], lives]
    life = np.concatenate(parts)
    age = np.concatenate([histories.entry, histories.age, histories.service_age[services], histories.end])
    # The stable sort merely merges these four ordered runs.
    order = np.argsort(life_age_keys(life, age), kind="stable")
    kind = np.repeat(np.arange(4, dtype=np.int8), [len(part) for part in parts])[order]
    first, inspections, last = (np.flatnonzero(kind == wanted) for wanted in (0, 1, 3))
    service, life = kind == 2, life[order]

    values = np.full((len(histories.names), len(life)), np.nan)
    values[:, inspections] = histories.readings.T
    values[:, first[histories.entry == 0]] = histories.when_new[:, None]
    values[np.ix_(histories.reset_by_service, service)] = histories.when_new[histories.reset_by_service, None]
    seen = ~np.isnan(values)
    for column, resets in zip(values, histories.reset_by_service, strict=True):
        if resets and service.any():
            _fill(column, np.cumsum(service | (kind == 0)))
        _fill(column, life)
    age, unread = age[order], np.zeros(values.shape, dtype=bool)
    for name, value in when_unread.items():
        row = histories.names.index(name)
        unread[row] = age < unread_until(histories, name)[life]
        values[row, unread[row]], seen[row, unread[row]] = value, False
    knots = Knots(life, age, service, first, last, values, seen, unread, histories.reset_by_service)
    imputed = histories.measurements([name for name in histories.names if name not in when_unread])
    return knots, _imputation_caveats(imputed)


def _fill(column: Floats, stretch: Ints) -> None:
    """Fill each blank in place with the last earlier value of its stretch, or else the first later one."""
    blank = np.isnan(column)
    known, blanks = np.flatnonzero(~blank), np.flatnonzero(blank)
    if len(known):
        following = blanks - np.arange(len(blanks))  # how many known values come before each blank
        for source in known[np.minimum(following, len(known) - 1)], known[np.maximum(following - 1, 0)]:
            same = stretch[source] == stretch[blanks]
            column[blanks[same]] = column[source[same]]


def _imputation_caveats(histories: Histories) -> list[Caveat]:
    counts: dict[str, list[str]] = defaultdict(list)
    for name, readings, when_new in zip(histories.names, histories.readings.T, histories.when_new, strict=True):
        read = ~np.isnan(readings)
        life, age = histories.life[read], histories.age[read]
        firsts = np.flatnonzero(np.diff(life, prepend=-1))
        entry = histories.entry[life[firsts]]
        late = age[firsts] > entry
        assumed = (entry == 0) & ~np.isnan(when_new)
        found = {
            "blank_readings": len(read) - len(life),
            "first_reading_carried_back": histories.total(life[firsts[late & ~assumed]]),
            "started_from_when_new": histories.total(life[firsts[late & assumed]]),
            "lives_never_read": histories.total() - histories.total(life[firsts]),
        }
        for code, count in found.items():
            counts[code] += [f"{count} for {name}"] if count else []
    return [warning(code, counts=", ".join(said)) for code, said in counts.items() if said]
