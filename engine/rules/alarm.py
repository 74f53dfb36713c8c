"""The alarm rule: replace once a reading passes a limit. The remaining life still comes from a model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.derived import past
from engine.histories.moments import Moments, delay_services, latest_readings, latest_service, moments_of, present
from engine.options import Options
from engine.prediction.predictor import States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.adviser import Adviser, ReplacementPlan
from engine.rules.cycles import CHANCES, cycles_of, stops_of
from engine.rules.look_ahead import LookAheadAdviser, Pricing
from engine.rules.pricing import lifetime_of

SMOOTHINGS = 1, 3, 10
_MOST_LIMITS = 400


@dataclass(frozen=True)
class Alarm:
    measurement: str
    above: float | None = None
    below: float | None = None
    smoothing: int = 1  # the limit is on the exponentially weighted mean of about so many readings


class AlarmAdviser(LookAheadAdviser):
    def __init__(self, inner: Adviser, alarms: Sequence[Alarm], options: Options) -> None:
        """`inner` gives the remaining life, and its own rule is not asked."""
        super().__init__(options, list(dict.fromkeys([*(each.measurement for each in alarms), *inner.sources])))
        self.inner, self.alarms, self.differenced = inner, alarms, inner.differenced
        self.has_own_pace = inner.has_own_pace
        self.expressions = inner.expressions
        self.optional = inner.optional - {each.measurement for each in alarms}

    @property
    def memory(self) -> float:
        smoothings = (each.smoothing for each in self.alarms if each.smoothing > 1)
        return max([self.inner.memory, 1, *map(past.memory_of_smooth, smoothings)])

    def states(self, histories: Histories, moments: Moments) -> States:
        own = histories.measurements([name for name in self.inner.sources if name in histories.names])
        states = self.inner.states(own, moments)
        raised = {f"alarm:{each.measurement}": is_raised([each], histories, moments) for each in self.alarms}
        condition = np.column_stack([np.any([*raised.values()], axis=0), states.condition])
        return replace(states, condition=condition, flags=states.flags | raised)

    def remaining_life(self, states: States) -> LifeDistribution:
        return self.inner.decide(_of_inner(states)).life

    def decide(self, states: States) -> ReplacementPlan:
        run_in = np.maximum(self.minimum_age - states.age, 0.0)
        return ReplacementPlan(np.where(states.condition[:, 0] > 0, run_in, np.inf), self.remaining_life(states))

    def risk_factors(self, states: States) -> dict[str, Floats]:
        return self.inner.risk_factors(_of_inner(states))

    def dump(self, states: States) -> list[dict[str, Any]]:
        stored = zip(self.inner.dump(_of_inner(states)), states.condition[:, 0].tolist(), strict=True)
        return [each | {"alarm": bool(raised)} for each, raised in stored]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        states = self.inner.load(stored)
        return replace(states, condition=np.column_stack([[each["alarm"] for each in stored], states.condition]))


def _of_inner(states: States) -> States:
    return replace(states, condition=states.condition[:, 1:])


def is_raised(alarms: Sequence[Alarm], histories: Histories, moments: Moments) -> Bools:
    """By the latest reading, unless a service has reset it since."""
    raised = np.zeros(len(moments.age), dtype=bool)
    for alarm in alarms:
        smoothed = _smoothed(histories.measurements([alarm.measurement]), alarm.smoothing)
        [value], [read_at] = (each.T for each in latest_readings(smoothed, moments))
        is_reset = (latest_service(smoothed, moments) >= read_at) & smoothed.reset_by_service[0]
        above, below = np.array([alarm.above, alarm.below], dtype=float)
        raised |= ((value >= above) | (value <= below)) & ~is_reset
    return raised


def stated_alarms(histories: Histories) -> list[Alarm]:
    alarms = []
    for name, limits in histories.limits.items():
        above, below = (None if np.isinf(each) else each for each in (limits.alarm_above, limits.alarm_below))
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
    for smoothing in smoothings:
        values = _smoothed(histories, smoothing).readings[:, 0]
        # A reading at an ending, or after the component was last known sound, comes too late to act on.
        in_time = (histories.age < histories.end[histories.life]) & ~(
            histories.age > histories.sound_until[histories.life]
        )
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
    is_record = np.diff(np.maximum.accumulate(ranks), prepend=-1) > 0
    life, age, values = life[is_record], histories.age[rows][is_record], values[is_record]
    is_peak = np.diff(life, append=-1) != 0
    # Once the limit is above a life's record, that life works on to its next record, or to its end.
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
    best = np.flatnonzero(rates <= rates.min() * (1 + 1e-9))
    return float(rates.min()), float(limits[best[len(best) // 2]])


def _smoothed(histories: Histories, readings: int) -> Histories:
    """Of one measurement. The mean runs on through services, since each sample then tells of the same wear."""
    if readings == 1:
        return histories
    rows = np.flatnonzero(~np.isnan(histories.readings[:, 0]))
    place = np.arange(len(rows)) - np.searchsorted(histories.life[rows], histories.life[rows])
    age, smoothed = histories.age[rows], np.full(histories.readings.shape, np.nan)
    smoothed[rows, 0] = past.smooth(past.Past(age, age, place, place, place), histories.readings[rows, 0], readings)
    return replace(histories, readings=smoothed)


def price_alarm(adviser: AlarmAdviser, histories: Histories) -> Pricing:
    """From the lives on record, which flatter a limit that was tuned to them. The other rules are the model's own."""
    if not len(histories.end):
        raise EngineError(
            "no_histories", "An alarm is priced on the fleet's lives, and it has none. Import them first."
        )
    options, inner, lives = adviser.options, adviser.inner, delay_services(histories)
    newest = lives.until(np.argsort(lives.entry)[:1], np.zeros(1))
    new_life = adviser.remaining_life(adviser.states(newest, present(newest)))
    moments = moments_of(lives)
    wait = np.where(
        is_raised(adviser.alarms, lives, moments), np.maximum(options.minimum_age - moments.age, 0.0), np.inf
    )
    cycles = cycles_of(lives, stops_of(lives, moments, wait), lifetime_of(new_life, options.minimum_age))
    alternatives = {**inner.alternatives, "alarm": options.long_run(cycles.result)}
    return Pricing(inner.inspection_interval, np.inf, alternatives, new_life.summarise(CHANCES)[1][0], cycles)
