"""A wear model in use. A state's condition is the quantiles of its life left."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments, last_rows, present
from engine.kinds.wear.backstop import held_to_limits
from engine.kinds.wear.model import (
    CHANCES,
    EARLY,
    Observed,
    WearModel,
    distribution_of,
    life_left,
    new_component,
    observed_at,
    reads_as_failed,
    tracks_of,
)
from engine.kinds.wear.posterior import interpolate
from engine.kinds.wear.projection import project
from engine.kinds.wear.segments import Track
from engine.kinds.wear.simulation import sample_lives
from engine.prediction.inputs import Inputs
from engine.prediction.predictor import BEYOND_DATA, Predictor, Projection, Samples, States
from engine.prediction.remaining_life import LifeDistribution

_BATCH = 20_000  # moments whose segments are held at once
_DIGITS = 6  # of a state, which is stored with every recommendation


class WearPredictor(Predictor):
    def __init__(self, model: WearModel) -> None:
        self.model = model
        self.projected = self.wear_signals = model.wear_measurements
        self.inputs = Inputs(model.sources, optional=frozenset(model.sources) - set(model.limited))

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        model = self.model
        tracks, doubts = tracks_of(model, histories)
        quantiles, misfits, worn = self._life_left(tracks, histories, moments)
        doubted, alarming = np.zeros((2, len(moments.age)), dtype=bool)
        for column in doubts.T[(doubts == 1).any(axis=0)]:  # a doubt stands until its measurement is read again
            read = ~np.isnan(column)
            doubted |= _latest(histories.life[read], histories.age[read], column[read], moments) == 1
        if doubted.any():
            some = Moments(moments.life[doubted], moments.age[doubted])
            ignored, believed = (
                self._life_left(tracks_of(model, histories, allowance)[0], histories, some)[0]
                for allowance in (0.0, np.inf)
            )
            # A doubted jump earns no life, and one that would mean failure before the next inspection is not waved by.
            quantiles[doubted] = np.minimum(quantiles[doubted], ignored)
            alarming[doubted] = believed[:, EARLY] < np.minimum(interval, ignored[:, EARLY])
        quantiles, is_cut = held_to_limits(quantiles, histories, moments, interval, ~doubted)
        seen_age = np.fmax.reduce([_latest(track.life, track.age, track.age, moments) for track in tracks])
        conditions = model.corrections.conditions
        scores, margin = conditions.scores(histories), BEYOND_DATA * (conditions.highest - conditions.lowest)
        is_novel = np.asarray(
            ((scores < conditions.lowest - margin) | (scores > conditions.highest + margin)).any(axis=1)
        )
        novel = _latest(histories.life, histories.age, is_novel, moments)
        flags = {
            "readings_misfit": misfits | is_cut,
            # The wilder such a reading, the more the model takes it for noise, and the safer it would seem.
            "reads_as_failed": misfits & worn & ~doubted,
            "reading_doubted": doubted & ~alarming,
            "jump_unconfirmed": alarming,
            "readings_beyond_data": (novel == 1) & model.corrections.needs_conditions.any(),
            "missing_readings": np.isnan(seen_age) & ~np.isnan(novel),  # inspected, but nothing could be used
        }
        unit = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(quantiles)))
        seen_age, meter = np.fmax(seen_age, histories.entry[moments.life]), histories.origin[moments.life] + moments.age
        return States(moments.age, seen_age, meter, (quantiles * unit).round() / unit, flags)

    def _life_left(self, tracks: list[Track], histories: Histories, moments: Moments) -> tuple[Floats, Bools, Bools]:
        count = len(moments.age)
        quantiles, (misfits, worn) = np.empty((count, len(CHANCES))), np.empty((2, count), dtype=bool)
        for first in range(0, count, _BATCH):
            rows = slice(first, first + _BATCH)
            known = observed_at(self.model, tracks, histories, Moments(moments.life[rows], moments.age[rows]))
            quantiles[rows], misfits[rows] = life_left(self.model, known)
            worn[rows] = reads_as_failed(self.model, known)
        return quantiles, misfits, worn

    def remaining_life(self, states: States) -> LifeDistribution:
        return distribution_of(states.condition)

    def new_life(self) -> LifeDistribution:
        return new_life(self.model)

    def samples(self, interval: float, seed: int = 0) -> Samples:
        return sample_lives(self.model, interval)

    def projection(self, life: Histories, measurement: str, interval: float, level: float) -> Projection:
        left = self.remaining_life(self.states(life, present(life), interval))
        [[median, late]] = left.summarise(np.array([0.5, 0.95]))[1]
        found = project(self.model, life, measurement, max(min(late, 2 * median), interval), level)
        return found._replace(failure_age=float(life.end[0]) + median)


def new_life(model: WearModel) -> LifeDistribution:
    """Of a new component with no readings, over the fleet's attributes."""
    count = model.parts[0].offsets.shape[1]
    known = [Observed(new_component(part, count), part.offsets, np.zeros(count)) for part in model.parts]
    each = distribution_of(life_left(model, known)[0])
    ages = np.unique(each.ahead)[None, 1:]
    failing = each.failure_probability(np.repeat(ages, count, axis=0)).mean(axis=0, keepdims=True)
    return distribution_of(interpolate(CHANCES[None], failing, ages))


def _latest(life: np.ndarray, age: Floats, values: Floats | Bools, moments: Moments) -> Floats:
    """The value of each moment's last row in its own life, or NaN."""
    rows = last_rows(life, age, moments)
    return np.where(np.append(life, -1)[rows] == moments.life, np.append(values, 0.0)[rows], np.nan)
