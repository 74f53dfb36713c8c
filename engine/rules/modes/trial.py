"""Rules tried on sample lives of a component, each made of one sample life of every mode.

A joint life ends with the first of them. Modes are independent unless their samples are paired, as the lives on
record are, and as simulated ones are that follow the same readings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, life_age_keys
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.histories import bare_lives
from engine.histories.moments import Moments, last_rows
from engine.histories.pieces import spread
from engine.prediction.predictor import BATCH
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.adviser import Adviser
from engine.rules.cycles import Cycles, cycles_of, stops_of
from engine.rules.modes.by_age import NewLives, hazard_of_new, own_age
from engine.rules.modes.costs import Cycle
from engine.rules.modes.futures import PLANNED, UNKNOWN, EndingTable, Precedents, ending_table
from engine.rules.modes.rule import (
    JointRule,
    Outlook,
    finite_hazard,
    outlook_of,
    run_in_of,
    standing_wait,
    times_ahead,
    waits,
)
from engine.rules.pricing import Samples
from engine.rules.waits import STEPS

GROUPS = 20  # of lives that share no sample, whose scatter gives the error
_MOST_LIVES = 40_000
_FEWEST_LIVES = 1_000
_MOST_OUTLOOKS = 600_000  # moments times modes
_MOST_PRECEDENTS = 40_000


@dataclass(frozen=True, eq=False)
class Mode:
    """One mode's policy, and what its model tells of new components that are left alone."""

    adviser: Adviser
    life: LifeDistribution  # one row
    samples: Samples | None = None  # None where it goes by age alone
    pairing: str | None = None  # samples with the same label are of the same components, life for life
    # By measurement, all that settles how paired samples move it.
    courses: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def own_age(self) -> float:
        """At which its own rule replaces, if that comes down to age."""
        return own_age(self.life, self.adviser.alternatives[self.adviser.options.rule])

    @cached_property
    def alike(self) -> tuple[Ints, Ints]:
        """The `distinct_rows` of its samples' states."""
        assert self.samples
        states = self.samples.states
        return distinct_rows([states.age, states.seen_age, *states.condition.reshape(len(states.age), -1).T])

    @property
    def watches(self) -> bool:
        return self.samples is not None and self.adviser.options.watches_condition

    @cached_property
    def own_waits(self) -> Floats:
        """Of its own rule, at each of its samples' moments."""
        assert self.samples
        first, which = self.alike
        batches = np.array_split(first, len(first) // (4 * BATCH) + 1)
        return np.asarray(np.concatenate([self.adviser.wait(self.samples.states[each]) for each in batches])[which])

    def stops(self, wait: Floats) -> Floats:
        """The age at which each of its sample lives is replaced, given the wait at each of their moments."""
        assert self.samples
        return stops_of(self.samples.lives, self.samples.moments, wait)


class Trial:
    """The joint lives, and the outlook at each moment at which any mode is inspected or one of `also_at` is reached."""

    def __init__(
        self,
        modes: Sequence[Mode],
        new: NewLives,
        interval: float,
        also_at: Sequence[float] = (),
        progress: Progress = ignore_progress,
    ) -> None:
        self.modes, self.new, self.terms, self.interval = modes, new, new.terms, interval
        sampled = [mode.samples for mode in modes if mode.samples]
        self.is_simulated = all(each.simulated for each in sampled)
        random = np.random.default_rng(0)
        a_life = len(also_at) + max((len(each.moments.age) / len(each.lives.end) for each in sampled), default=1)
        count = int(np.clip(_MOST_OUTLOOKS / len(modes) / a_life, _FEWEST_LIVES, _MOST_LIVES))
        count = max([count, *(len(each.lives.end) for each in sampled if not each.simulated)])
        self._rows, self.group, weight = _deal(modes, count, random)
        self.lives, self.cause = self._joint_lives(weight, random)
        if not (self.lives.end > self.lives.entry).any():
            raise EngineError("no_histories", "The modes' lives on record have no age in common to be tried at.")
        self.moments, sources = self._joint_moments(np.array(also_at))
        self.ahead = times_ahead(np.array([interval]), new.lifetime.mean)
        # Readings that lie in bands bring the same outlook again and again.
        first, self.state = distinct_rows(
            [
                self.moments.age,
                *(each.alike[1][rows] for each, rows in zip(modes, sources, strict=True) if each.samples),
            ]
        )
        self._age = self.moments.age[first]
        self._hazards = np.empty((len(modes), len(first), self.ahead.shape[1]))
        for number, (mode, rows) in enumerate(zip(modes, sources, strict=True)):
            for start in range(0, len(first), 4 * BATCH):
                progress((number + start / len(first)) / len(modes))
                some = slice(start, start + 4 * BATCH)
                self._hazards[number, some] = _hazard_ahead(mode, rows[first[some]], self._age[some], self.ahead)
        self.outlook: Outlook = outlook_of(self.ahead, self._hazards)
        life, age = self.moments
        self._until = np.where(np.diff(life, append=-1) == 0, np.roll(age, -1), self.lives.end[life])
        self._exposure = self._hazard_within(np.arange(len(age)), self._until - age)

    def own_stops(self) -> Floats:
        """The age at which the first of the modes' own rules replaces each life."""
        stop = np.full(len(self.cause), np.inf)
        for mode, rows in zip(self.modes, self._rows, strict=True):
            stop = np.minimum(stop, mode.stops(mode.own_waits)[rows] if mode.watches else mode.own_age)
        return stop

    @cached_property
    def _standing_stops(self) -> Floats:
        """The age at which each life is replaced by those of the modes' own rules that stand beside the one rule."""
        stop = np.full(len(self.cause), np.inf)
        for mode, rows in zip(self.modes, self._rows, strict=True):
            if mode.samples and mode.watches:
                wait = standing_wait(mode.adviser, mode.own_waits, mode.samples.moments.age > 0)
                stop = np.minimum(stop, mode.stops(wait)[rows])
        return np.asarray(np.maximum(stop, self.terms.run_ins.max()))

    def stops(self, rule: JointRule | None) -> Floats:
        """The age at which each life is replaced under one rule for all the modes, or else under their own."""
        if rule is None:
            return self.own_stops()
        if rule.limit is None:
            return np.full(len(self.cause), rule.age)
        wait = waits(
            rule, self.terms, self.outlook, run_in_of(rule, self.terms.run_ins, self.interval, self._age, self._age > 0)
        )
        (life, age), asked = self.moments, self._is_inspection
        stop = stops_of(self.lives, Moments(life[asked], age[asked]), wait[self.state[asked]])
        return np.minimum(stop, self._standing_stops)

    def endings(self, stop: Floats) -> tuple[Floats, Ints]:
        """The age at which each life ends, and its mode, PLANNED or UNKNOWN."""
        lives = self.lives
        planned = (stop <= np.fmin(lives.sound_until, lives.end)) & ~(lives.failed & (stop >= lives.end))
        return np.where(planned, stop, lives.end), np.where(planned, PLANNED, self.cause)

    def cycle(self, stop: Floats, among: Bools | bool = True) -> Cycle:
        weight = self.lives.weights * among
        end, ending = self.endings(stop)
        is_mode = ending[:, None] == np.arange(len(self.modes))
        counted = weight @ is_mode
        early = weight @ (is_mode & (end[:, None] < self.terms.run_ins)) / np.maximum(counted, 1e-300)
        if not self.is_simulated:
            lives = replace(self.lives, count=weight)
            total, working, _ = cycles_of(lives, stop, self.new.lifetime).result
            shares = np.array([each.result[0] for each in self._cycles_by_mode(lives, stop)])
            shares = shares if shares.any() else self.new.cycle(np.inf).failing
            return Cycle(failing := total * shares / shares.sum(), failing * early, np.asarray(working))
        # The hazard that the lives ran has the count of failures as its mean, and is the steadier where they are rare.
        counted, rarity = counted / weight.sum(), weight @ (ending == PLANNED) / weight.sum()
        failing = counted + rarity * (self._hazard_run(stop, weight) / weight.sum() - counted)
        failing = failing / max(failing.sum(), 1.0)
        return Cycle(failing, failing * early, np.asarray(weight @ end / weight.sum()))

    def error(self, stop: Floats) -> float | None:
        """The standard error of the cost rate."""
        if not self.terms.costs or (groups := int(self.group.max()) + 1) < 2:
            return None
        rates = np.array([self.terms.costs.rate(self.cycle(stop, self.group != each)) for each in range(groups)])
        return float(np.sqrt((groups - 1) * rates.var()))  # the jackknife's

    def ending_table(self, stop: Floats) -> EndingTable:
        failing, planned = self.cycle(stop).failing, cycles_of(self.lives, stop, self.new.lifetime)
        # A mode that no sample life died of is given the ages at which lives end for any cause.
        usual = planned.planned_ages if failing.sum() < 0.5 else planned.failure_ages
        ages = [each.failure_ages if each.result[0] else usual for each in self._cycles_by_mode(self.lives, stop)]
        return ending_table(failing, [*ages, planned.planned_ages])

    def precedents(self, stop: Floats, mean_cycle: float) -> Precedents | None:
        (life, age), (end, ending) = self.moments, self.endings(stop)
        rows = np.flatnonzero(end[life] >= (age + self.interval) * (1 - 1e-9))
        if not len(rows):
            return None
        weight = self.lives.weights[life[rows]]
        if len(rows) > _MOST_PRECEDENTS or not self.is_simulated:
            rows = np.random.default_rng(0).choice(rows, _MOST_PRECEDENTS, p=weight / weight.sum())
        inspection = age[rows] + self.interval
        then = (
            self._hazard_within(rows, np.full(len(rows), 2 * self.interval)) - self._hazards[:, self.state[rows], STEPS]
        )
        left = np.maximum(end[life[rows]] - inspection, 0.0)
        return Precedents(inspection, self.terms.losses.failure @ then, left, ending[life[rows]], mean_cycle)

    def _joint_lives(self, weight: Floats, random: np.random.Generator) -> tuple[Histories, Ints]:
        """And the mode that each fails by, or UNKNOWN."""
        each_mode = []
        for mode, rows in zip(self.modes, self._rows, strict=True):
            if mode.samples:
                each_mode.append((mode.samples.lives, rows))
            else:
                # One draw from each equal part of the range in each group, which steadies a mean.
                each = int((self.group == 0).sum())
                parts = random.permuted(np.tile(np.arange(each), (len(rows) // each, 1)), axis=1).ravel()
                levels, ages = -np.log1p(-(parts + random.random(len(rows))) / each), self.new.ages
                end = np.interp(levels, hazard_of_new(mode.life, ages), ages)
                each_mode.append((bare_lives(end), np.arange(len(rows))))
        entry, end, failed, sound = (
            np.array([getattr(lives, name)[rows] for lives, rows in each_mode])
            for name in ("entry", "end", "failed", "sound_until")
        )
        entry, first = entry.max(axis=0), end.min(axis=0)
        fails_first = failed & (end == first)
        cause = np.where(fails_first.any(axis=0), fails_first.argmax(axis=0), UNKNOWN)
        sound_until = np.where(cause >= 0, sound[np.maximum(cause, 0), np.arange(len(cause))], np.nan)
        lives = replace(bare_lives(first), entry=np.minimum(entry, first), failed=cause >= 0, running=cause < 0)
        return replace(lives, sound_until=sound_until, count=weight), cause

    def _joint_moments(self, also_at: Floats) -> tuple[Moments, list[Ints]]:
        """And for each mode, its latest moment at each."""
        lives, every = self.lives, np.arange(len(self.cause))
        keys = [life_age_keys(every, lives.entry)]
        for mode, rows in zip(self.modes, self._rows, strict=True):
            if mode.samples:
                life, age = mode.samples.moments
                first = np.searchsorted(life, rows)
                number, within = spread(np.searchsorted(life, rows, side="right") - first)
                keys.append(life_age_keys(number, age[first[number] + within]))
        added = life_age_keys(every[:, None], also_at).ravel()
        joint, origin = np.unique(np.concatenate([*keys, added]), return_index=True)
        life, age = joint.real.astype(np.int64), joint.imag
        inside = (age >= lives.entry[life]) & (age < lives.end[life])
        life, age = life[inside], age[inside]
        self._is_inspection = origin[inside] < sum(map(len, keys))
        sources = [
            _latest(mode.samples.moments, Moments(rows[life], age)) if mode.samples else life
            for mode, rows in zip(self.modes, self._rows, strict=True)
        ]
        return Moments(life, age), sources

    def _cycles_by_mode(self, lives: Histories, stop: Floats) -> list[Cycles]:
        """Each with that mode's failures as the only ones, and those of the others as if they were planned."""
        found, (end, _) = [], self.endings(stop)
        for number in range(len(self.modes)):
            is_other = lives.failed & (self.cause != number)
            own = replace(lives, failed=self.cause == number, sound_until=np.where(is_other, np.nan, lives.sound_until))
            found.append(cycles_of(own, np.where(is_other, end, stop), self.new.lifetime))
        return found

    def _hazard_run(self, stop: Floats, weight: Floats) -> Floats:
        life, age = self.moments
        cut = np.flatnonzero((age < stop[life]) & (stop[life] < self._until))
        whole = self._exposure @ (weight[life] * (self._until <= stop[life]))
        return np.asarray(whole + self._hazard_within(cut, stop[life[cut]] - age[cut]) @ weight[life[cut]])

    def _hazard_within(self, rows: Ints, span: Floats) -> Floats:
        """By mode, from these moments."""
        place = np.interp(span, self.ahead[0], np.arange(self.ahead.shape[1]))
        column = np.minimum(place.astype(np.int64), self.ahead.shape[1] - 2)
        before, after = (self._hazards[:, self.state[rows], column + side] for side in (0, 1))
        return np.asarray(before + (place - column) * (after - before))


def distinct_rows(columns: Sequence[Floats | Ints]) -> tuple[Ints, Ints]:
    """The first row with each combination of values, and each row's number among those."""
    code = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, own = np.unique(column, return_inverse=True)
        _, first, code = np.unique(code * len(values) + own, return_index=True, return_inverse=True)
    return first, code


def _latest(known: Moments, asked: Moments) -> Ints:
    """The last known moment of the same life, or its first where there is none yet."""
    first = np.minimum(np.searchsorted(known.life, asked.life), len(known.life) - 1)
    return np.maximum(last_rows(*known, asked), first)


def _hazard_ahead(mode: Mode, rows: Ints, age: Floats, ahead: Floats) -> Floats:
    """Cumulative from these ages, given the states at those rows of its samples, which may be older."""
    if mode.samples:
        states = mode.samples.states[rows]
        times = np.maximum(age - states.age, 0.0)[:, None] + ahead
        hazard = finite_hazard(mode.adviser.decide(states).life, times)
    else:
        hazard = hazard_of_new(mode.life, age[:, None] + ahead)
    return np.asarray(np.maximum.accumulate(np.nan_to_num(hazard - hazard[:, :1]), axis=1))


def _deal(modes: Sequence[Mode], count: int, random: np.random.Generator) -> tuple[list[Ints], Ints, Floats]:
    """For each mode, the sample life in each joint one; then each joint life's group, and its weight."""
    labels = [mode.pairing or str(number) for number, mode in enumerate(modes)]
    paired: dict[str, Histories] = {}
    for label, mode in zip(labels, modes, strict=True):
        if mode.samples and (label not in paired or len(mode.samples.lives.end) < len(paired[label].end)):
            paired[label] = mode.samples.lives
    groups = min([GROUPS, *(len(lives.end) for lives in paired.values())])
    each = -(-count // groups)
    group, rows, weight = np.repeat(np.arange(groups), each), {}, np.ones(groups * each)
    for label, lives in paired.items():
        members = [np.arange(number, len(lives.end), groups) for number in range(groups)]
        rounds = (random.permuted(np.tile(own, (each // len(own) + 1, 1)), axis=1).ravel()[:each] for own in members)
        rows[label] = np.concatenate([*rounds])
        weight *= lives.weights[rows[label]] / np.bincount(rows[label])[rows[label]]
    # In all they weigh as the fewest lives given. Binary fractions add up exactly, so rounding leaves none at risk.
    weight *= min((lives.weights.sum() for lives in paired.values()), default=len(weight)) / weight.sum()
    return [rows.get(label, np.arange(len(group))) for label in labels], group, np.ceil(weight * 2**20) / 2**20
