"""A rule tried on sample lives of a component, each of which is made of one sample life of every failure mode.

A life ends with the first of them. Modes are independent unless their samples are paired, as the lives on record are,
and as simulated ones are that follow the same readings.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, life_age_keys
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.histories import bare_lives
from engine.histories.moments import Moments, last_rows, next_ages
from engine.histories.pieces import spread
from engine.prediction.predictor import BATCH, Predictor, Samples
from engine.prediction.remaining_life import LifeDistribution, cumulative_hazards
from engine.rules.by_age import Lifetime
from engine.rules.control_limit import ControlLimit, run_in_left
from engine.rules.costs import PLANNED, UNKNOWN, Cycle, Terms
from engine.rules.pricing.endings import EndingEstimate, endings_under, estimate_endings, stops_of
from engine.rules.risk_ahead import RiskAhead

STATES_AT_ONCE = 4 * BATCH
_GROUPS = 20  # of lives that share no sample, whose scatter gives the error
_FEWEST_LIVES, _MOST_LIVES = 1_000, 40_000  # the most give a cost to within about half a percent
_MOST_PREDICTIONS = 600_000  # moments times modes, which bounds the time and the memory


@dataclass(frozen=True, eq=False)
class SampledMode:
    predictor: Predictor
    life: LifeDistribution  # of one new component
    samples: Samples | None  # None where it goes by age alone

    @cached_property
    def distinct(self) -> tuple[Ints, Ints]:
        """The `distinct_rows` of its samples' states. Readings that lie in bands bring the same ones many times."""
        assert self.samples
        return distinct_rows(self.samples.states.columns())

    @cached_property
    def pairing(self) -> str | None:
        """The same for modes whose samples are of the same components, life for life."""
        if self.samples is None or self.samples.simulated:
            return self.samples.pairing if self.samples else None
        return f"records {zlib.crc32(self.samples.lives.entry.tobytes() + self.samples.lives.end.tobytes())}"


class Trial:
    """Cumulative hazards are computed once, at the times `ahead` of each moment, and reused for every setting tried.

    The moments are those at which any mode is inspected, or one of the ages `also_at` is reached.
    """

    def __init__(
        self,
        modes: Sequence[SampledMode],
        new: Lifetime,
        terms: Terms,
        interval: float,
        ahead: Floats,
        progress: Progress = ignore_progress,
        also_at: Sequence[float] = (),
    ) -> None:
        self.new, self.terms, self.interval, self._ahead = new, terms, interval, ahead
        self.is_simulated = all(mode.samples.simulated for mode in modes if mode.samples)
        random = np.random.default_rng(0)
        self.rows, self.group, weight = _deal(modes, len(also_at), random)
        self.lives, self.cause = self._lives(modes, weight, random)
        if not (self.lives.end > self.lives.entry).any():
            raise EngineError("no_histories", "The modes' lives on record have no age in common to be tried at.")
        self.moments, self._is_inspection = self._moments(modes, np.array(also_at))

        life, age = self.moments
        latest = [
            _latest(mode.samples.moments, Moments(rows[life], age)) if mode.samples else life
            for mode, rows in zip(modes, self.rows, strict=True)
        ]
        of_modes = [mode.distinct[1][rows] for mode, rows in zip(modes, latest, strict=True) if mode.samples]
        first, self.state = distinct_rows([age, *of_modes])  # `state` is each moment's row of `risk`
        self._age, hazards = age[first], np.empty((len(modes), len(first), len(ahead)))
        for number, (mode, rows) in enumerate(zip(modes, latest, strict=True)):
            for start in range(0, len(first), STATES_AT_ONCE):
                progress((number + start / len(first)) / len(modes))
                some = slice(start, start + STATES_AT_ONCE)
                hazards[number, some] = _hazard_ahead(mode, rows[first[some]], self._age[some], ahead)
        self.risk = RiskAhead.from_hazards(hazards, np.broadcast_to(ahead, hazards.shape[1:]))

    def run_in_left(self, best_age: float) -> Floats:
        """For each row of `risk`."""
        return run_in_left(self.terms, best_age, self.interval, self._age, self._age > 0)

    def stops_after(self, wait: Floats) -> Floats:
        """The age at which each life is replaced, given the wait for each row of `risk`."""
        (life, age), asked = self.moments, self._is_inspection
        return stops_of(self.lives, Moments(life[asked], age[asked]), wait[self.state[asked]])

    def stops(self, rule: ControlLimit) -> Floats:
        if rule.limit is None:
            return np.full(len(self.cause), rule.age)
        return self.stops_after(rule.waits(self.terms, self.risk, self.run_in_left(rule.age)))

    def endings(self, stop: Floats) -> tuple[Floats, Ints]:
        """The age at which each life ends, and its mode, PLANNED or UNKNOWN."""
        return endings_under(self.lives, self.cause, stop)

    def estimate(self, stop: Floats, among: Bools | bool = True) -> EndingEstimate:
        return estimate_endings(replace(self.lives, count=self.lives.weights * among), *self.endings(stop), self.new)

    def cycle(self, stop: Floats, among: Bools | bool = True) -> Cycle:
        if not self.is_simulated:
            return self.estimate(stop, among).cycle
        weight = self.lives.weights * among
        failing, early = self._failing(stop, weight), np.zeros(len(self.terms.run_ins))
        for mode in np.flatnonzero(self.terms.run_ins):
            early[mode] = min(self._failing(np.minimum(stop, self.terms.run_ins[mode]), weight)[mode], failing[mode])
        return Cycle(failing, np.asarray(weight @ self.endings(stop)[0] / weight.sum()), early)

    def hazard_within(self, moments: Ints, span: Floats) -> Floats:
        """Cumulative by mode, over this span from each of these moments."""
        place = np.interp(span, self._ahead, np.arange(len(self._ahead)))
        column = np.minimum(place.astype(np.int64), len(self._ahead) - 2)
        before, after = (self.risk.hazards[:, self.state[moments], column + side] for side in (0, 1))
        return np.asarray(before + (place - column) * (after - before))

    def _failing(self, stop: Floats, weight: Floats) -> Floats:
        """Each mode's Q on simulated lives.

        The hazard that the lives accumulate has the count of failures as its mean, and is the steadier of the two where
        failures are rare. So it is weighted by the share of lives that do not fail, and the count by the rest.
        """
        (life, age), ending, (until, exposure) = self.moments, self.endings(stop)[1], self._exposure
        cut = np.flatnonzero((age < stop[life]) & (stop[life] < until))
        accumulated = exposure @ (weight[life] * (until <= stop[life]))
        accumulated += self.hazard_within(cut, stop[life[cut]] - age[cut]) @ weight[life[cut]]
        counted = weight @ (ending[:, None] == np.arange(len(accumulated)))
        failing = (counted + weight @ (ending == PLANNED) / weight.sum() * (accumulated - counted)) / weight.sum()
        return np.asarray(failing / max(failing.sum(), 1.0))

    @cached_property
    def _exposure(self) -> tuple[Floats, Floats]:
        """The age of each moment's successor or of its life's end, and the cumulative hazards until then."""
        life, age = self.moments
        until = np.minimum(next_ages(self.moments), self.lives.end[life])
        return until, self.hazard_within(np.arange(len(age)), until - age)

    def _lives(
        self, modes: Sequence[SampledMode], weight: Floats, random: np.random.Generator
    ) -> tuple[Histories, Ints]:
        """The component's lives, and the mode by which each fails, or UNKNOWN."""
        of_modes = []
        for mode, rows in zip(modes, self.rows, strict=True):
            if mode.samples:
                of_modes.append((mode.samples.lives, rows))
            else:
                # Stratified: one draw from each equal part of the range in each group, which steadies a mean.
                size = int((self.group == 0).sum())
                strata = random.permuted(np.tile(np.arange(size), (len(rows) // size, 1)), axis=1).ravel()
                levels, ages = -np.log1p(-(strata + random.random(len(rows))) / size), np.append(0.0, self.new.ages)
                end = np.interp(levels, _hazard_of_new(mode.life, ages), ages)
                of_modes.append((bare_lives(end), np.arange(len(rows))))
        entry, end, failed, sound = (
            np.array([getattr(lives, name)[rows] for lives, rows in of_modes])
            for name in ("entry", "end", "failed", "sound_until")
        )
        entry, first = entry.max(axis=0), end.min(axis=0)
        fails_first = failed & (end == first)
        cause = np.where(fails_first.any(axis=0), fails_first.argmax(axis=0), UNKNOWN)
        sound_until = np.where(cause >= 0, sound[np.maximum(cause, 0), np.arange(len(cause))], np.nan)
        lives = replace(bare_lives(first), entry=np.minimum(entry, first), failed=cause >= 0, running=cause < 0)
        return replace(lives, sound_until=sound_until, count=weight), cause

    def _moments(self, modes: Sequence[SampledMode], also_at: Floats) -> tuple[Moments, Bools]:
        """And which of them are inspections."""
        lives, every, inspections = self.lives, np.arange(len(self.cause)), []
        for mode, rows in zip(modes, self.rows, strict=True):
            if mode.samples:
                life, age = mode.samples.moments
                first = np.searchsorted(life, rows)
                number, within = spread(np.searchsorted(life, rows, side="right") - first)
                inspections.append(life_age_keys(number, age[first[number] + within]))
        others = life_age_keys(every, lives.entry), life_age_keys(every[:, None], also_at).ravel()
        keys, origin = np.unique(np.concatenate([*inspections, *others]), return_index=True)
        life, age = keys.real.astype(np.int64), keys.imag
        inside = (age >= lives.entry[life]) & (age < lives.end[life])
        return Moments(life[inside], age[inside]), origin[inside] < sum(map(len, inspections))


def distinct_rows(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """The first row with each combination of values, and each row's number among those."""
    code = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, own = np.unique(column, return_inverse=True)
        _, first, code = np.unique(code * len(values) + own, return_index=True, return_inverse=True)
        if len(first) == len(code):
            break
    return first, code


def _latest(known: Moments, asked: Moments) -> Ints:
    """The last known moment of the same life, or its first where there is none yet."""
    first = np.minimum(np.searchsorted(known.life, asked.life), len(known.life) - 1)
    return np.maximum(last_rows(*known, asked), first)


def _hazard_of_new(life: LifeDistribution, ages: Floats) -> Floats:
    """The cumulative hazard of a distribution with one row, at ages of any shape."""
    return cumulative_hazards([life], ages.reshape(1, -1)).reshape(ages.shape)


def _hazard_ahead(mode: SampledMode, rows: Ints, age: Floats, ahead: Floats) -> Floats:
    """Cumulative from these ages, given the states at those rows of its samples, which may be older."""
    if mode.samples:
        states = mode.samples.states[rows]
        times = np.maximum(age - states.age, 0.0)[:, None] + ahead
        [hazard] = cumulative_hazards([mode.predictor.remaining_life(states)], times)
    else:
        hazard = _hazard_of_new(mode.life, age[:, None] + ahead)
    return np.asarray(np.maximum.accumulate(np.nan_to_num(hazard - hazard[:, :1]), axis=1))


def _deal(
    modes: Sequence[SampledMode], more_moments: int, random: np.random.Generator
) -> tuple[list[Ints], Ints, Floats]:
    """For each mode, its sample life in each of the component's lives; then each such life's group, and its weight."""
    labels = [mode.pairing or str(number) for number, mode in enumerate(modes)]
    paired: dict[str, Histories] = {}
    for label, mode in zip(labels, modes, strict=True):
        if mode.samples and (label not in paired or len(mode.samples.lives.end) < len(paired[label].end)):
            paired[label] = mode.samples.lives
    sampled, sizes = [mode.samples for mode in modes if mode.samples], [len(lives.end) for lives in paired.values()]
    moments_per_life = more_moments + max((len(own.moments.age) / len(own.lives.end) for own in sampled), default=1)
    count = int(np.clip(_MOST_PREDICTIONS / len(modes) / moments_per_life, _FEWEST_LIVES, _MOST_LIVES))
    if len(set(labels)) == len(paired) == 1:  # with nothing to combine it with, a sample life is needed only once
        count = min(count, *sizes)
    count = max([count, *(len(own.lives.end) for own in sampled if not own.simulated)])

    groups = min([_GROUPS, *sizes])
    size = -(-count // groups)
    group, rows, weight = np.repeat(np.arange(groups), size), {}, np.ones(groups * size)
    for label, lives in paired.items():
        members = [np.arange(number, len(lives.end), groups) for number in range(groups)]
        rounds = (random.permuted(np.tile(own, (size // len(own) + 1, 1)), axis=1).ravel()[:size] for own in members)
        rows[label] = np.concatenate([*rounds])
        weight *= lives.weights[rows[label]] / np.bincount(rows[label])[rows[label]]
    # In all they weigh as the fewest lives given. Binary fractions add up exactly, so rounding leaves none at risk.
    weight *= min((lives.weights.sum() for lives in paired.values()), default=len(weight)) / weight.sum()
    return [rows.get(label, np.arange(len(group))) for label in labels], group, np.ceil(weight * 2**20) / 2**20
