"""Assets run forward under a rule, through every failure and replacement, each of which leaves them as the model says.

A life fails when its ∫ λ, times the asset's frailty, uses up an endurance drawn from the unit exponential.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from engine.arrays import Bools, Floats, Ints
from engine.errors import EngineError
from engine.kinds.intensity.assets import Assets, put, taken
from engine.kinds.intensity.fleet import PATHS, FleetSample, ReadingPaths
from engine.kinds.intensity.model import IntensityModel
from engine.kinds.intensity.rules import SimulatedRule
from engine.numerics.common_random import uniform_at

MOST_LIVES = 2_000  # of one asset in one run
_INSPECTIONS_A_LIFE = 25  # closer ones are simulated as so many
_STEPS_A_LIFE = 8  # at least, where readings move
_BISECTIONS = 6  # place a failure within 1/64 of a step, over which ∫ λ is nearly straight
_ENDURANCE, _PATH, _FRAILTY = range(3)  # what a random number is drawn for


class Step(NamedTuple):
    """One step of the runs that have not reached the horizon."""

    rows: Ints
    time: Floats  # from the start, when the step ended
    age: Floats
    expected: Floats  # failures within the step
    failed: Bools
    planned: Bools


@dataclass(eq=False)
class _Runs:
    row: Ints
    seed: Ints
    setting: Floats
    frailty: Floats
    time: Floats
    lives: Ints
    endurance: Floats
    path: Ints
    shift: Floats  # of the path, a row a measurement
    inspect_at: Floats  # an age of the life, like the next
    replace_at: Floats


class Simulator:
    def __init__(self, model: IntensityModel, sample: FleetSample) -> None:
        self.sample = sample
        self.paths = ReadingPaths(model, sample) if model.drift.names else None
        self.longest_step = sample.typical_life / (_STEPS_A_LIFE if self.paths else 1)

    def interval(self, rule: SimulatedRule) -> float:
        """The time between the simulated inspections, a whole number of the real ones."""
        if not (rule.options.watches_condition and (interval := rule.options.inspection_interval)):
            return math.inf
        return interval * max(self.sample.typical_life / _INSPECTIONS_A_LIFE // interval, 1)

    def run(
        self,
        rule: SimulatedRule,
        assets: Assets,
        setting: Floats,
        seed: Ints,
        horizon: float,
        decided: tuple[Floats, Floats] | None = None,
    ) -> Iterator[Step]:
        """A run for each asset. Runs with the same seed share their random numbers, so that settings compare closely.

        `decided` is each asset's wait until its replacement and until its next inspection. Left out, it is inspected
        at the start.
        """
        assets, interval = assets[np.arange(len(seed))], self.interval(rule)  # a copy, which is changed in place
        runs = self._started(assets, setting, seed)
        if decided:
            runs.replace_at, runs.inspect_at = assets.age + decided[0], assets.age + decided[1]
        while len(runs.row):
            self._inspect(rule, assets, runs, interval)
            limits = [runs.inspect_at, runs.replace_at, assets.age + np.minimum(horizon - runs.time, self.longest_step)]
            stop = np.maximum(np.minimum.reduce(limits), assets.age)
            if self.paths:
                assets.readings[:] = self.paths.at(runs.path, (assets.age + stop) / 2, runs.shift)
            rise = assets.cumulative(assets.age, stop)
            failed = rise > (left := runs.endurance / runs.frailty)
            if len(rows := np.flatnonzero(failed)):
                stop[rows], rise[rows] = _age_reaching(assets[rows], stop[rows], rise[rows], left[rows]), left[rows]
            runs.time += stop - assets.age
            runs.endurance -= rise * runs.frailty
            assets.past_cumulative_intensity[:] += rise
            assets.age[:] = stop
            goes_on = runs.time < horizon * (1 - 1e-8)
            planned = ~failed & (stop >= runs.replace_at) & goes_on
            yield Step(runs.row, runs.time.copy(), stop, rise * runs.frailty, failed, planned)
            if len(ended := np.flatnonzero(failed | planned)):
                put(assets, ended, assets[ended].replaced(failed[ended]))
                _begin_lives(runs, ended, horizon)
            if not goes_on.all():
                assets, runs = assets[goes_on], taken(runs, goes_on)

    def _started(self, assets: Assets, setting: Floats, seed: Ints) -> _Runs:
        count, lives = len(seed), np.zeros(len(seed), dtype=np.int64)
        frailty, path, shift = np.ones(count), lives.copy(), np.zeros(assets.readings.shape)
        if variance := assets.model.frailty_variance:  # given the asset's past, it is again a gamma variable
            drawn = gammaincinv(1 / variance + assets.past_failures, _uniform(seed, lives, _FRAILTY))
            frailty = np.maximum(drawn / (1 / variance + assets.past_cumulative_intensity), 1e-100)
        if self.paths:
            path, shift = self.paths.through(assets.age, assets.readings, _uniform(seed, lives, _PATH))
        endurance, never = -np.log(_uniform(seed, lives, _ENDURANCE)), np.full(count, np.inf)
        time, now = np.zeros(count), assets.age.copy()
        return _Runs(np.arange(count), seed, setting, frailty, time, lives, endurance, path, shift, now, never)

    def _inspect(self, rule: SimulatedRule, assets: Assets, runs: _Runs, interval: float) -> None:
        """Asks the rule about each life that is new or due for inspection."""
        if not len(rows := np.flatnonzero(assets.age >= runs.inspect_at)):
            return
        seen = assets if len(rows) == len(assets.age) else assets[rows]
        if self.paths and rule.options.watches_condition:
            seen = replace(seen, readings=self.paths.at(runs.path[rows], seen.age, runs.shift[:, rows]))
        wait = rule.waits(seen, runs.setting[rows], np.full(len(rows), interval))
        if self.paths and rule.options.watches_condition and not self.sample.moves.is_known_when_new:
            wait[seen.age == 0] = np.inf  # there is no advice without a reading
        runs.replace_at[rows], runs.inspect_at[rows] = seen.age + wait, seen.age + interval


def _begin_lives(runs: _Runs, rows: Ints, horizon: float) -> None:
    runs.lives[rows] += 1
    seed, lives = runs.seed[rows], runs.lives[rows]
    if lives.max() > MOST_LIVES:
        raise EngineError(
            "horizon_too_long",
            f"By this model an asset can need more than {MOST_LIVES:,} replacements within a working age of "
            f"{runs.time[rows[lives.argmax()]]:.3g}. Look less far ahead than that, where {horizon:.3g} was asked.",
        )
    runs.endurance[rows] = -np.log(_uniform(seed, lives, _ENDURANCE))
    runs.path[rows], runs.shift[:, rows] = _uniform(seed, lives, _PATH) * PATHS, 0.0
    runs.inspect_at[rows] = 0.0


def _age_reaching(assets: Assets, stop: Floats, by_stop: Floats, amount: Floats) -> Floats:
    """The age at which ∫ λ from now reaches `amount`, where it is `by_stop` at `stop`. Bisects, then interpolates."""
    cumulative = assets.cumulative_from(assets.age)
    low, width, below, above = assets.age, stop - assets.age, np.zeros(len(stop)), by_stop
    for _ in range(_BISECTIONS):
        width = width / 2
        reached = cumulative(low + width)
        is_short = reached < amount
        low = low + width * is_short
        below, above = np.where(is_short, reached, below), np.where(is_short, above, reached)
    return np.asarray(low + width * np.clip((amount - below) / np.maximum(above - below, 1e-300), 0.0, 1.0))


def _uniform(seed: Ints, life: Ints, purpose: int) -> Floats:
    """The random number of this run's life for this purpose."""
    return uniform_at((seed * (MOST_LIVES + 1) + life) * 3 + purpose + 1)
