"""Alarm limits on readings: when one is raised, and tuning one to the lives on record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.derived import past
from engine.histories.moments import Moments, latest_readings, latest_service
from engine.options import Options
from engine.prediction.inputs import Inputs
from engine.rules.search import cheapest

SMOOTHINGS = 1, 3, 10  # that tuning tries: none, light and heavy
_MOST_LIMITS = 400  # tried for each, which bounds the work on a large fleet


@dataclass(frozen=True)
class Alarm:
    measurement: str
    above: float | None = None
    below: float | None = None
    smoothing: int = 1  # the limit is on the exponentially weighted mean of about so many readings

    @property
    def inputs(self) -> Inputs:
        return Inputs([self.measurement], memory=past.memory_of_smooth(self.smoothing) if self.smoothing > 1 else 1)


def is_raised(alarms: Sequence[Alarm], histories: Histories, moments: Moments) -> Bools:
    """Whether any alarm is raised at each moment by the latest reading, unless a service has reset it since."""
    raised = np.zeros(len(moments.age), dtype=bool)
    for alarm in alarms:
        smoothed = _smoothed(histories.measurements([alarm.measurement]), alarm.smoothing)
        [value], [read_at] = (table.T for table in latest_readings(smoothed, moments))
        is_reset = (latest_service(smoothed, moments) >= read_at) & smoothed.reset_by_service[0]
        above, below = np.array([alarm.above, alarm.below], dtype=float)
        raised |= ((value >= above) | (value <= below)) & ~is_reset
    return raised


def waits_by_alarm(raised: Bools, age: Floats, minimum_age: float) -> Floats:
    """A raised alarm replaces at once, or as the run-in period ends."""
    return np.where(raised, np.maximum(minimum_age - age, 0.0), np.inf)


def stated_alarms(histories: Histories) -> list[Alarm]:
    alarms = []
    for name, limits in histories.limits.items():
        above, below = (None if np.isinf(limit) else limit for limit in (limits.alarm_above, limits.alarm_below))
        if name in histories.names and (above, below) != (None, None):
            alarms.append(Alarm(name, above, below))
    return alarms


def tune_alarm(
    histories: Histories, options: Options, smoothings: Sequence[int] = SMOOTHINGS, progress: Progress = ignore_progress
) -> Alarm:
    """The measurement, direction, smoothing and limit that would have cost least on these lives."""
    names = [name for name in histories.names if name not in histories.operating]
    if not histories.failed.any():
        raise EngineError("no_failures", "A limit is tuned to the failures on record, and there are none. Give one.")
    tried: list[tuple[float, Alarm]] = []
    for number, name in enumerate(names):
        progress(number / len(names))
        tried += _best_limits(histories.measurements([name]), options, smoothings)
    if not tried:
        raise EngineError("no_readings", "No reading was taken before a failure, so no alarm could have warned of one.")
    return min(tried, key=lambda pair: pair[0])[1]


def _best_limits(histories: Histories, options: Options, smoothings: Sequence[int]) -> Iterator[tuple[float, Alarm]]:
    # A reading at an ending, or after the component was last known sound, comes too late to act on.
    in_time = (histories.age < histories.end[histories.life]) & ~(histories.age > histories.sound_until[histories.life])
    for smoothing in smoothings:
        values = _smoothed(histories, smoothing).readings[:, 0]
        rows = np.flatnonzero(~np.isnan(values) & in_time & (histories.age >= options.minimum_age))
        if histories.failed[histories.life[rows]].any() and np.ptp(values[rows]) > 0:
            for sign, side in (1, "above"), (-1, "below"):
                loss, limit = _best_limit(histories, rows, sign * values[rows], options)
                yield loss, Alarm(histories.names[0], smoothing=smoothing, **{side: float(f"{sign * limit:.6g}")})


def _best_limit(histories: Histories, rows: Ints, values: Floats, options: Options) -> tuple[float, float]:
    """The upper limit with the least loss for a unit of time, and that loss.

    The best limit on record lies just under the lowest peak of a failed life, where the next failure is likely to slip
    through. So each peak is blurred by a normal kernel, which prices the failures that were only just caught.
    """
    life, weight, losses = histories.life[rows], histories.weights, options.losses
    ranks = np.unique(values, return_inverse=True)[1] + life * len(values)
    is_new_high = np.diff(np.maximum.accumulate(ranks), prepend=-1) > 0
    life, age, values = life[is_new_high], histories.age[rows][is_new_high], values[is_new_high]
    is_peak = np.diff(life, append=-1) != 0
    # Once the limit is above a life's highest reading so far, that life works on to its next high, or to its end.
    gained = weight[life] * (np.where(is_peak, histories.end[life], np.roll(age, -1)) - age)
    levels = np.unique(values)
    limits = (levels[1:] + levels[:-1]) / 2 if len(levels) > 1 else levels
    limits = limits[np.unique(np.linspace(0, len(limits) - 1, _MOST_LIMITS).astype(np.int64))]
    order = np.argsort(values)
    forgone = np.append(np.cumsum(gained[order][::-1])[::-1], 0.0)[np.searchsorted(values[order], limits)]
    worked = weight @ (histories.end - histories.entry) - forgone

    failed = is_peak & histories.failed[life]
    peaks, count = values[failed], weight[life[failed]]
    # The lower half of the peaks is what a limit must clear, so their standard deviation is taken from that half.
    # The width is half that times n^(−⅓), the rate at which a kernel for a distribution function should narrow.
    deviation = np.diff(np.quantile(peaks, [0.1, 0.5]))[0] / ndtri(0.9)
    width = max(deviation / np.cbrt(len(peaks)) / 2, 1e-9 * np.ptp(values), 1e-300)
    failures = weight[histories.failed].sum() - count.sum() + ndtr((limits[:, None] - peaks) / width) @ count
    rates = losses.rate(failures / weight.sum(), np.maximum(worked, 1e-300) / weight.sum(), 0.0)
    return float(rates.min()), float(limits[cheapest(rates)])


def _smoothed(histories: Histories, readings: int) -> Histories:
    """The histories of one measurement, exponentially smoothed. The mean is not restarted at a service."""
    if readings == 1:
        return histories
    rows = np.flatnonzero(~np.isnan(histories.readings[:, 0]))
    place = np.arange(len(rows)) - np.searchsorted(histories.life[rows], histories.life[rows])
    age, smoothed = histories.age[rows], np.full(histories.readings.shape, np.nan)
    smoothed[rows, 0] = past.smooth(past.Past(age, age, place, place, place), histories.readings[rows, 0], readings)
    return replace(histories, readings=smoothed)
