"""What a simulation needs of the fleet beside its model: where its assets stand, and how readings move in a life."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from engine.arrays import Floats, Ints, evenly
from engine.errors import EngineError
from engine.histories import Histories, Knots
from engine.histories.sequences import first_lives
from engine.kinds.intensity.fit import IntensityFit
from engine.kinds.intensity.model import IntensityModel
from engine.kinds.intensity.state import AssetState, AssetStates

MOST_ASSETS, MOST_MOVES = 250, 1_500  # these bound the size of the stored sample
MOVES_A_LIFE = 40  # denser readings are thinned
PATHS = 1_024
_NEAREST_PATHS = 32  # among which a life under way is continued; more give more varied paths, further from its own
_PATH_LIVES, _MOST_PATH_MOVES = 6, 10 * MOVES_A_LIFE  # a path's length: its readings then stay as they are
# Recorded values have few digits, so many paths are equally near. Scaled distances are spread by up to this
# much, which is far above rounding, so that such ties fall the same way on every processor.
_TIE_BREAK = 1e-9


@dataclass(frozen=True, eq=False)
class Moves:
    """Changes of the readings from one inspection to the next, as recorded. A column a move, a row a measurement."""

    age: Floats
    duration: Floats
    before: Floats
    after: Floats
    when_new: Floats  # a column a life
    is_known_when_new: bool  # or else a new life's readings are only those of its first inspection

    @cached_property
    def usual_when_new(self) -> Floats:
        return np.asarray(np.median(self.when_new, axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class FleetSample:
    states: list[AssetState]  # of evenly chosen assets, where their records end
    in_service: bool  # false where every asset's last life had ended
    moves: Moves
    typical_life: float  # the time at risk for each failure, but no more than the longest life
    mean_record: float  # how long an asset has been followed
    oldest_asset: float  # the greatest total age on record


class RepairableFleet(NamedTuple):
    model: IntensityModel
    sample: FleetSample | None  # None in a model that release 0.1.0 stored

    def require_sample(self) -> FleetSample:
        if self.sample is None:
            raise EngineError(
                "cannot_forecast",
                "This model was fitted by an earlier release, which kept nothing to simulate the fleet from. Fit it "
                "again. As it is, it takes only the rule 'rul_bound', with no horizon.",
            )
        return self.sample


def sample_fleet(fit: IntensityFit, histories: Histories) -> FleetSample:
    """`histories` are those that the model was fitted to, with any lives that the fit left out."""
    used, finder = fit.histories, AssetStates(fit.model, histories)
    last = np.flatnonzero(np.roll(first_lives(histories.asset), -1))
    running = last[histories.running[last]]

    def usable_states(lives: Ints) -> list[AssetState]:
        lives = lives[np.argsort((histories.origin + histories.end)[lives], kind="stable")]
        states = (finder.at(life, histories.end[life]) for life in lives[evenly(len(lives), MOST_ASSETS)])
        return [_with_latest_readings(state) for state in states if set(state.lacks) <= {"missing_readings"}]

    in_service = usable_states(running)
    states = in_service or usable_states(last) or usable_states(np.unique(fit.sample.life))
    at_risk = float((used.end - used.entry).sum())
    life = min(at_risk / used.failed.sum(), float(used.end.max()))
    moves = _moves_of(fit.sample.design.knots, used, life)
    oldest = float((finder.sequences.origin + histories.end).max())
    return FleetSample(states, bool(in_service), moves, life, at_risk / len(np.unique(used.asset)), oldest)


def _with_latest_readings(state: AssetState) -> AssetState:
    return replace(state, readings={name: [ages[-1:], values[-1:]] for name, (ages, values) in state.readings.items()})


def _moves_of(knots: Knots, histories: Histories, typical_life: float) -> Moves:
    is_read = knots.seen.any(axis=0) & ~knots.service
    is_read[knots.first] = True
    read = np.flatnonzero(is_read)
    stretch = np.floor(knots.age[read] * MOVES_A_LIFE / typical_life)
    read = read[(np.diff(knots.life[read], prepend=-1) != 0) | (np.diff(stretch, prepend=-1) != 0)]
    pairs = np.flatnonzero(np.diff(knots.life[read]) == 0)
    # At random, since evenly spaced ones could fall at the same age in every life.
    pairs = np.random.default_rng(0).permutation(pairs)[:MOST_MOVES]
    before, after = read[pairs], read[pairs + 1]
    new = np.flatnonzero(histories.entry == histories.entry.min())
    new = new[evenly(len(new), MOST_ASSETS)]
    read_when_new = np.isin(new, knots.life[knots.seen.all(axis=0) & (knots.age == 0)])
    return Moves(
        knots.age[before],
        knots.age[after] - knots.age[before],
        knots.values[:, before],
        knots.values[:, after],
        knots.values[:, knots.first[new]],
        bool(read_when_new.mean() > 0.5),
    )


class ReadingPaths:
    """Lives of readings that never fail, made of the fleet's own moves.

    Each move is drawn from those that began at the most similar age and readings. So the paths keep the records'
    drift, scatter, spikes and services, and measurements that move together stay in step.
    """

    def __init__(self, model: IntensityModel, sample: FleetSample) -> None:
        moves, random = sample.moves, np.random.default_rng(0)
        self._limits = model.drift.lowest[:, None], model.drift.highest[:, None]
        self._is_held = model.form.interpolation != "midpoint"
        self._reach = _PATH_LIVES * sample.typical_life
        ages = [np.zeros(PATHS)]
        values = [moves.when_new[:, np.arange(PATHS) % moves.when_new.shape[1]]]
        if count := len(moves.age):
            starts = np.vstack([moves.age, moves.before])
            scale = np.maximum(starts.std(axis=1, keepdims=True), 1e-9 * np.abs(starts).max() + 1e-300)
            tree = KDTree((starts / scale).T)
            ranks = np.arange(min(count, 2 + round(count**0.5 / 2))) + 1
            while ages[-1].min() < self._reach and len(ages) < _MOST_PATH_MOVES:
                # Beyond the oldest moves, the readings alone decide which are alike.
                now = np.vstack([np.minimum(ages[-1], moves.age.max()), values[-1]])
                move = tree.query((now / scale).T, ranks)[1][np.arange(PATHS), random.integers(len(ranks), size=PATHS)]
                ages.append(ages[-1] + moves.duration[move])
                values.append(np.clip(values[-1] + (moves.after - moves.before)[:, move], *self._limits))
        ages.append(np.maximum(ages[-1], self._reach) + self._reach)
        self._span = 2 * ages[-1].max()
        # The paths lie end to end on one axis, so that one search serves them all.
        self._places = (np.array(ages) + self._span * np.arange(PATHS)).T.ravel()
        self._values = np.stack([*values, values[-1]], axis=2).reshape(len(values[0]), len(self._places))

    def at(self, path: Ints, age: Floats, shift: Floats | float = 0.0) -> Floats:
        """The readings on these paths at these ages, a row a measurement, moved by `shift` within the fleet's range."""
        place = path * self._span + np.minimum(age, self._reach) + 1e-9 * self._reach
        knot = np.searchsorted(self._places, place) - 1
        values = self._values[:, knot]
        if not self._is_held:
            passed = (place - self._places[knot]) / (self._places[knot + 1] - self._places[knot])
            values = values + passed * (self._values[:, knot + 1] - values)
        lowest, highest = self._limits
        # A life that has itself read beyond the range stays there.
        return np.asarray(np.clip(values + shift, lowest + np.minimum(shift, 0.0), highest + np.maximum(shift, 0.0)))

    def through(self, age: Floats, readings: Floats, draw: Floats) -> tuple[Ints, Floats]:
        """For lives under way: one of the paths nearest to their readings, and the shift that makes it meet them."""
        path, every = (draw * PATHS).astype(np.int64), np.arange(PATHS)
        width = np.maximum(self._limits[1] - self._limits[0], 1e-300)
        known = np.flatnonzero(~np.isnan(readings).any(axis=0))
        distinct, which = np.unique(np.vstack([age, readings])[:, known], axis=1, return_inverse=True)
        nearest = np.empty((distinct.shape[1], _NEAREST_PATHS), dtype=np.int64)
        for row, (own_age, *own) in enumerate(distinct.T):
            gaps = (self.at(every, np.full(PATHS, own_age)) - np.array(own)[:, None]) / width
            nearest[row] = np.argsort((gaps**2).sum(axis=0) + _TIE_BREAK * every / PATHS)[:_NEAREST_PATHS]
        path[known] = nearest[which.ravel(), (draw[known] * _NEAREST_PATHS).astype(np.int64)]
        return path, np.nan_to_num(readings - self.at(path, age))
