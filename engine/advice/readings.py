"""Readings made ready for a policy. Live advice and a replay both come through here, and so decide alike."""

from dataclasses import dataclass

import numpy as np

from engine.advice.adviser import Adviser, States
from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments, latest_readings, latest_service

# With one of these flags, the readings do not bear out a "don't replace" or its figures.
WITHHOLDING = frozenset(
    {
        "missing_readings",
        "missing_attribute",
        "undefined_covariate",
        "asset_not_in_model",
        "stale_readings",
        "service_unrecorded",
    }
)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A row a moment."""

    states: States
    names: tuple[str, ...]  # the measurements that the policy reads
    readings: Floats  # a column each: the last that was really taken in this life, or NaN
    read_at: Floats  # the ages of those
    flags: dict[str, Bools]  # the states' own among them

    @property
    def is_sound(self) -> Bools:
        return np.asarray(~np.any([raised for flag, raised in self.flags.items() if flag in WITHHOLDING], axis=0))


def prepare(adviser: Adviser, histories: Histories, moments: Moments, stale_after: float = np.inf) -> Prepared:
    histories = histories.measurements([name for name in adviser.sources if name in histories.names])
    readings, read_at = latest_readings(histories, moments)
    states = adviser.states(histories, moments)

    unread, entry = np.isnan(readings), histories.entry[moments.life]
    # Only a component that went in new, and has had none of its readings taken, may be taken for new.
    is_new = unread.all(axis=1) & (entry == 0)
    oldest = np.where(unread.all(axis=1), entry, np.fmin.reduce(read_at, axis=1, initial=np.inf))
    stale = (moments.age - oldest > stale_after * (1 + 1e-9)) & bool(histories.names)
    serviced = read_at <= latest_service(histories, moments)[:, None]
    flags = {
        "missing_readings": unread.any(axis=1) & ~is_new,
        "assumed_new": unread.any(axis=1) & is_new,
        "stale_readings": stale,
        "carried_forward": (read_at > oldest[:, None]).any(axis=1) & ~stale,
        "serviced_since": (serviced & histories.reset_by_service).any(axis=1),
    }
    flags |= {flag: raised | flags.get(flag, False) for flag, raised in states.flags.items()}
    return Prepared(states, histories.names, readings, read_at, flags)
