"""The residual-life rule of an intensity model, taken through the lives on record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints, Progress, ignore_progress
from engine.backtest.replay import Judgements, Predictions
from engine.errors import EngineError
from engine.fitting import Specification, fit_model
from engine.histories import Histories
from engine.policy import Options, solve
from engine.repairable.model import IntensityModel
from engine.repairable.rule import Verdict, judge
from engine.repairable.state import AssetStates

MOST_MOMENTS = 100_000  # each takes a few milliseconds


def moments_of(histories: Histories) -> tuple[Ints, Floats]:
    """The life and the age of each start and inspection. A reading at an ending comes too late to act on."""
    life = np.concatenate([np.arange(len(histories.end)), histories.life])
    moments = np.unique(life + 1j * np.concatenate([histories.entry, histories.age]))
    life, age = moments.real.astype(np.int64), moments.imag
    return life[age < histories.end[life]], age[age < histories.end[life]]


def foretell(
    model: IntensityModel, options: Options, histories: Histories, life: Ints, age: Floats, progress: Progress
) -> tuple[Floats, Predictions]:
    """At each moment, the wait until the rule replaces, and the residual life; NaN where a forecast lacks something."""
    wait, figures = np.full(len(life), np.inf), np.full((len(life), 4), np.nan)
    left = histories.end[life] - age
    for row, verdict in _verdicts(model, options, histories, life, age, progress):
        wait[row] = 0.0 if verdict.replace else np.inf
        residual = verdict.life
        figures[row] = residual.mean, *residual.bounds(options.rul_level), residual.failure_probability(left[row])
    mean, lower, upper, chance = figures.T
    return wait, Predictions(mean, lower, upper, chance, left, histories.failed[life])


def judge_lives(
    model: IntensityModel, options: Options, seen: Histories, histories: Histories, progress: Progress = ignore_progress
) -> Judgements:
    """Each life keeps the past that it really had: an earlier replacement by the rule does not change it.

    The age rule that it is compared with comes from a Weibull model of the lives that were `seen` in the fit.
    """
    life, age = moments_of(histories)
    if len(life) > MOST_MOMENTS:
        raise EngineError(
            "too_many_moments",
            f"The records hold {len(life):,} installs and inspections, and an intensity model is replayed on at most "
            f"{MOST_MOMENTS:,}. Backtest it on a fleet with a sample of the assets.",
        )
    wait, made = foretell(model, options, histories, life, age, progress)
    judged = ~np.isnan(made.mean) & np.isnan(histories.sound_until[life])
    predictions = Predictions(**{name: column[judged] for name, column in vars(made).items()})
    return Judgements(life, age, wait, predictions, _best_age(seen, options))


def _verdicts(
    model: IntensityModel, options: Options, histories: Histories, life: Ints, age: Floats, progress: Progress
) -> Iterator[tuple[int, Verdict]]:
    states = AssetStates(model, histories)
    for row in range(len(life)):
        progress(row / len(life))
        if not (state := states.at(life[row], age[row])).lacks:
            yield row, judge(model, options, state)


def _best_age(histories: Histories, options: Options) -> float | None:
    try:
        return solve(fit_model(histories, Specification()).model, replace(options, rule="age")).alternatives["age"].age
    except EngineError:  # the lives alone settle no age, and the rule is then to run to failure
        return None
