"""A policy on a wear model, in use. A state's condition is the quantiles of its life left."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.advice.adviser import BEYOND_DATA, States
from engine.advice.look_ahead import LookAheadAdviser
from engine.arrays import Floats, life_age_keys
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.options import Options
from engine.remaining_life.distribution import LifeDistribution, TabulatedLife
from engine.wear.model import CHANCES, Known, WearModel, distribution_of, known_at, life_left, tracks_of
from engine.wear.posterior import interpolate
from engine.wear.stretches import Stretches

_BATCH = 20_000  # moments whose stretches are held at once


class WearAdviser(LookAheadAdviser):
    def __init__(self, model: WearModel, options: Options) -> None:
        super().__init__(options, model.sources)
        self.model = model

    def states(self, histories: Histories, moments: Moments) -> States:
        model, count = self.model, len(moments.age)
        tracks, is_doubted = tracks_of(model, histories)
        quantiles, misfits, seen_age = np.empty((count, len(CHANCES))), np.empty(count, dtype=bool), np.empty(count)
        for first in range(0, count, _BATCH):
            rows = slice(first, first + _BATCH)
            known = known_at(model, tracks, histories, Moments(moments.life[rows], moments.age[rows]))
            quantiles[rows], misfits[rows] = life_left(model, known)
        latest = np.searchsorted(life_age_keys(histories.life, histories.age), life_age_keys(*moments), "right") - 1
        is_read = np.append(histories.life, -1)[latest] == moments.life
        seen_age = np.where(is_read, np.append(histories.age, 0.0)[latest], histories.entry[moments.life])
        flags = {
            "readings_misfit": misfits,
            "reading_doubted": is_read & np.append(is_doubted, False)[latest],
        }
        # Six digits keep the stored state short.
        unit = 10.0 ** (5 - np.floor(np.log10(quantiles)))
        return States(moments.age, seen_age, histories.origin[moments.life] + moments.age, (quantiles * unit).round() / unit, flags)

    def remaining_life(self, states: States) -> LifeDistribution:
        return distribution_of(states.condition)


def new_life(model: WearModel) -> LifeDistribution:
    """Of a new component with no readings, over the fleet's attributes."""
    known = []
    for part in model.parts:
        none = np.zeros((part.offsets.shape[1], 1))
        values = np.zeros((len(none), len(part.ways[0].mixing), 1))
        known.append(Known(Stretches(none, none, none, none, values), part.offsets, none[:, 0]))
    each = distribution_of(life_left(model, known)[0])
    ages = np.unique(each.ahead)[None, 1:]
    failing = each.failure_probability(np.repeat(ages, len(each.ahead), axis=0)).mean(axis=0, keepdims=True)
    return distribution_of(interpolate(CHANCES[None], failing, ages))
