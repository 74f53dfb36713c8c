"""Turns readings into a policy's states and data-quality flags, for live advice and replays alike."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalogue import WITHHOLDING
from engine.histories import Histories
from engine.histories.moments import Moments, latest_readings, latest_service
from engine.prediction.non_values import are_implausible, without_non_values
from engine.prediction.predictor import States
from engine.rules.policy import Policy


@dataclass(frozen=True, eq=False)
class Prepared:
    """A row a moment."""

    states: States
    names: tuple[str, ...]  # the measurements that the policy reads
    readings: Floats  # a column each: the last that was really taken in this life, or NaN
    read_at: Floats  # the ages of those
    implausible: Floats  # the same columns: the latest reading if it is a placeholder or implausible, else NaN
    past_limit: dict[str, Floats]  # by measurement, a reading that has reached its limit of failure, else NaN
    flags: dict[str, Bools]  # the states' own among them

    def overrule(self, wait: Floats) -> Floats:
        """The rule's wait, cut to 0 where a reading has passed its failure limit."""
        return np.where(self.flags["past_limit"], np.minimum(wait, 0.0), wait)

    @property
    def is_sound(self) -> Bools:
        return np.asarray(~np.any([raised for flag, raised in self.flags.items() if flag in WITHHOLDING], axis=0))


def prepare(policy: Policy, histories: Histories, moments: Moments, stale_after: float = np.inf) -> Prepared:
    inputs, ranges = policy.inputs, policy.predictor.ranges
    raw, histories = histories, without_non_values(histories, ranges)
    past_limit, limit_unchecked = _past_limit(histories, moments)
    names = [name for name in inputs.sources if name in histories.names]
    histories = histories.measurements(names)
    readings, read_at = latest_readings(histories, moments)
    as_given = readings if raw.readings is histories.readings else latest_readings(raw.measurements(names), moments)[0]
    implausible = np.where((as_given != readings) | are_implausible(histories, readings, ranges), as_given, np.nan)
    states = policy.states(histories, moments)

    unread, entry = np.isnan(readings), histories.entry[moments.life]
    # Only a component that went in new, and has had none of its readings taken, may be taken for new.
    is_new = unread.all(axis=1) & (entry == 0)
    needed = np.array([name not in inputs.optional for name in histories.names], dtype=bool)
    newest = np.where(unread.all(axis=1), entry, np.fmax.reduce(read_at, axis=1, initial=0.0))
    # A reading does not count as fresh if the model could not use it, or only another failure mode does.
    if inputs.optional or inputs.fitted_late:
        newest = np.minimum(newest, np.maximum(states.seen_age, entry))
    oldest = np.fmin(newest, np.fmin.reduce(read_at[:, needed], axis=1, initial=np.inf))
    unfitted = unread & np.isin(names, [*inputs.fitted_late]) & ~unread.all(axis=1, keepdims=True)
    lacking = (unread & ~unfitted)[:, needed].any(axis=1) | (unread.all(axis=1) & bool(histories.names))
    stale = (moments.age - oldest > stale_after * (1 + 1e-9)) & bool(histories.names)
    serviced = read_at <= latest_service(histories, moments)[:, None]
    differenced = histories.measurements([name for name in names if name in inputs.differenced])
    flags = {
        "missing_readings": lacking & ~is_new,
        "assumed_new": lacking & is_new,
        "sensor_not_fitted": unfitted.any(axis=1),
        "implausible_reading": ~np.isnan(implausible).all(axis=1),
        "missing_past": _lacks_past(differenced, moments),
        "past_limit": np.any([~np.isnan(values) for values in past_limit.values()], axis=0)
        | np.zeros(len(entry), dtype=bool),
        "limit_unchecked": limit_unchecked,
        "stale_readings": stale,
        "carried_forward": (read_at < newest[:, None]).any(axis=1) & ~stale,
        "serviced_since": (serviced & histories.reset_by_service).any(axis=1),
    }
    flags |= {flag: raised | flags.get(flag, False) for flag, raised in states.flags.items()}
    return Prepared(states, histories.names, readings, read_at, implausible, past_limit, flags)


def _past_limit(histories: Histories, moments: Moments) -> tuple[dict[str, Floats], Bools]:
    """The readings past a failure limit, and where a service has reset one with no reading taken since.

    A later, lower reading does not repair a crack, so such a reading stands until a service resets its measurement.
    """
    limits = {name: limit for name in histories.names if (limit := histories.limits.get(name)) and limit.can_fail}
    if not limits:
        return {}, np.zeros(len(moments.age), dtype=bool)
    limited = histories.measurements([*limits])
    below, above = np.array([(limit.fails_below, limit.fails_above) for limit in limits.values()]).T
    failing = np.where((limited.readings <= below) | (limited.readings >= above), limited.readings, np.nan)
    readings, read_at = latest_readings(replace(limited, readings=failing), moments)
    is_reset = (latest_service(limited, moments)[:, None] >= read_at) & limited.reset_by_service
    is_unchecked = is_reset & (latest_readings(limited, moments)[1] == read_at) & ~np.isnan(readings)
    return dict(zip(limits, np.where(is_reset, np.nan, readings).T, strict=True)), np.asarray(is_unchecked.any(axis=1))


def _lacks_past(histories: Histories, moments: Moments) -> Bools:
    """Whether a latest reading has neither an earlier one nor `when_new` to count its change from."""
    lacks = np.zeros(len(moments.age), dtype=bool)
    for column, read_at in enumerate(latest_readings(histories, moments)[1].T if histories.names else []):
        before = Moments(moments.life, np.nextafter(np.nan_to_num(read_at), -np.inf))
        previous = latest_readings(histories, before)[1][:, column]
        serviced = latest_service(histories, before) if histories.reset_by_service[column] else np.nan
        began_new = (histories.entry[moments.life] == 0) | ~np.isnan(serviced)
        is_first = np.isnan(previous) | (serviced >= previous)
        lacks |= (read_at > 0) & is_first & ~(began_new & ~np.isnan(histories.when_new[column]))
    return lacks
