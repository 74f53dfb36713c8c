"""Single records that sway a fit: those that stand apart from all others, and without which the estimates differ.

Each is judged by fitting again. A one-step estimate of influence would miss the worst, which bend the fit until they
look ordinary.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from engine.errors import EngineError
from engine.evidence.outliers import (
    Suspects,
    Sway,
    standing_apart,
    wild_values,
)
from engine.histories import Histories
from engine.kinds.phm.fitting import Design, Specification, design_of
from engine.kinds.phm.hazard import WeibullFit, fit_intervals

MOST_REFITS = 4
LONGER, SHORTER = 2, 10  # times the next longest life, and the next earliest failure
STANDARD_ERRORS, CHANGE = 2, 0.2  # an estimate must move by so many of the first, and by this fraction


def sways_by_age(histories: Histories) -> list[Sway]:
    """For a kind of model with no test of its own: what sways a Weibull fit to the ages alone."""
    try:
        design = design_of(histories, Specification())
        return sways_of(design, fit_intervals(design.intervals, []))
    except EngineError:
        return []


def sways_of(design: Design, fit: WeibullFit) -> list[Sway]:
    histories, sways = design.histories, []
    for lives, ages, findings in islice(_suspects(design), MOST_REFITS):
        others = design.intervals.rows(~np.isin(design.life, lives))
        try:
            without = fit_intervals(others, design.names, fit.beta if fit.shape_is_fixed else None, firth=False)
        except EngineError:
            continue
        if change := _change(fit, without, design.names):
            those = "that life" if len(lives) == 1 else f"the {len(lives)} such lives"
            sways += [
                Sway(
                    int(histories.asset[life]),
                    float(histories.origin[life]),
                    age,
                    f"{said}. Without {those}, {change}.",
                )
                for life, age, said in zip(lives, ages, findings, strict=True)
            ]
    return sways


def _suspects(design: Design) -> Iterator[Suspects]:
    histories = design.histories
    end, log_end = histories.end, np.log(histories.end)
    if len(lives := standing_apart(histories, log_end, math.log(LONGER))):
        yield (
            lives,
            [None] * len(lives),
            [f"the life lasted {age:.6g}, far longer than the others" for age in end[lives]],
        )
    if len(lives := standing_apart(histories, np.where(histories.failed, -log_end, -np.inf), math.log(SHORTER))):
        yield lives, [None] * len(lives), [f"it failed at {age:.6g}, far sooner than the others" for age in end[lives]]
    for name in design.columns:
        if name not in design.levels:
            yield from wild_values(histories, name)


def _change(fit: WeibullFit, without: WeibullFit, names: list[str]) -> str | None:
    """The estimate that moves most, in words, if any moves enough."""
    labels = ["the Weibull shape", "the Weibull scale", *(f"the effect of {name}" for name in names)]
    before, after = (np.array([each.beta, each.eta, *each.gamma]) for each in (fit, without))
    with np.errstate(invalid="ignore", divide="ignore"):
        moved = np.abs(after - before)
        score = moved / np.sqrt(np.minimum(fit.covariance.diagonal(), without.covariance.diagonal()))
        enough = (score > STANDARD_ERRORS) & (moved > CHANGE * np.minimum(np.abs(before), np.abs(after)))
    enough[0] &= not fit.shape_is_fixed
    enough[1] &= not names and not enough[0]  # η says little by itself
    at = int(np.argmax(np.where(enough, score, 0.0)))
    return f"{labels[at]} would be {after[at]:.4g} and not {before[at]:.4g}" if enough[at] else None
