"""Choosing an intensity model's covariates from all that a fleet records."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints, Progress, ignore_progress, stage
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.sequences import counting
from engine.histories.usable import can_be_fitted
from engine.kinds.intensity.assets import assets_of
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.form import Form
from engine.kinds.intensity.state import AssetStates
from engine.kinds.phm.regression import Selection, Specification, select_on_clock


def select_covariates(histories: Histories, form: Form, progress: Progress = ignore_progress) -> Selection:
    """The covariates that add to what this form, which has none, says of the failures.

    On the clock of that form's own ∫ λ, every life begins alike. So the covariates can be tried there as they are for
    a proportional hazards model, and one that only follows the asset's age gains nothing.
    """
    bare = histories.measurements([])
    model = fit_intensity(bare, form, histories.tags, stage(progress, 0.0, 0.2)).model
    finder, usable = AssetStates(model, bare), np.flatnonzero(can_be_fitted(counting(histories, form.events)))
    if not len(usable):
        raise EngineError("no_histories", "No life has run for any time, so there is nothing to choose covariates by.")
    at_entry = assets_of(model, [finder.at(life, histories.entry[life]) for life in usable.tolist()])

    def clock(life: Ints, age: Floats) -> Floats:
        assets = at_entry[life]
        return assets.with_unknown_frailty(assets.cumulative(np.zeros(len(age)), age))

    lives = counting(histories, form.events).lives(usable)
    lives = replace(lives, sound_until=np.full(len(usable), np.nan))  # as the fit places such failures
    return select_on_clock(lives, Specification(interpolation=form.interpolation), clock, stage(progress, 0.2, 1.0))
