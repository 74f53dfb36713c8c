"""Single records that sway a fit: those that stand apart from all others, and without which the estimates differ.

Each is judged by fitting again. A one-step estimate of influence would miss the worst, which bend the fit until they
look ordinary.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from engine.arrays import Floats, Ints
from engine.errors import EngineError
from engine.fitting import Design, Specification, design_of
from engine.hazard import WeibullFit, fit_intervals
from engine.histories import Histories
from engine.histories.attributes import as_numbers

MOST_TOGETHER = 3  # lives that stand apart as a group, and would hide each other
FEWEST_OTHERS = 4
MOST_REFITS = 4
LONGER, SHORTER = 2, 10  # times the next longest life, and the next earliest failure
FARTHER = 2  # times the range of all the other lives' values
STANDARD_ERRORS, CHANGE = 2, 0.2  # an estimate must move by so many of the first, and by this fraction

# Lives that stand apart together, each with the age at its odd reading, and what is odd.
Suspects = tuple[Ints, list[float | None], list[str]]


@dataclass(frozen=True)
class Sway:
    asset: int
    origin: float  # the asset's total age at the life's age 0
    read_at: float | None  # the age at the inspection that stands apart; None where the life as a whole does
    finding: str

    def is_at(self, other: "Sway") -> bool:
        return (self.asset, self.origin, self.read_at) == (other.asset, other.origin, other.read_at)


def sways_by_age(histories: Histories) -> list[Sway]:
    """For a kind of model with no test of its own: what sways a Weibull fit to the ages alone."""
    try:
        design = design_of(histories, Specification())
        return sways_of(design, fit_intervals(design.intervals, []))
    except EngineError:
        return []


def wild_readings(histories: Histories, names: Sequence[str] | None) -> list[Sway]:
    """The readings that stand apart, of these measurements or of all, whatever they do to a fit."""
    return [
        Sway(int(histories.asset[life]), float(histories.origin[life]), age, f"{said}.")
        for name in histories.names
        if names is None or name in names
        for suspects in _wild_values(histories, name)
        for life, age, said in zip(*suspects, strict=True)
    ]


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
    if len(lives := _apart(histories, log_end, math.log(LONGER))):
        yield (
            lives,
            [None] * len(lives),
            [f"the life lasted {age:.6g}, far longer than the others" for age in end[lives]],
        )
    if len(lives := _apart(histories, np.where(histories.failed, -log_end, -np.inf), math.log(SHORTER))):
        yield lives, [None] * len(lives), [f"it failed at {age:.6g}, far sooner than the others" for age in end[lives]]
    for name in design.columns:
        if name not in design.levels:
            yield from _wild_values(histories, name)


def _wild_values(histories: Histories, name: str) -> Iterator[Suspects]:
    if is_read := name in histories.names:
        life, values = histories.life, histories.readings[:, histories.names.index(name)]
    else:
        life, values = np.arange(len(histories.end)), as_numbers(histories, name)
    for signed in values, -values:
        peaks = np.full(len(histories.end), -np.inf)
        np.fmax.at(peaks, life, signed)
        if len(lives := _apart(histories, peaks, 0.0, np.fmin.reduce(signed, initial=np.inf))):
            rows = [np.flatnonzero((life == each) & (signed == peaks[each]))[0] for each in lives]
            ages = [float(histories.age[row]) if is_read else None for row in rows]
            yield lives, ages, [f"{name} is {values[row]:.6g}, far from its other values" for row in rows]


def _apart(histories: Histories, scores: Floats, gap: float, least: float | None = None) -> Ints:
    """The few highest lives that lead the rest by this gap, or by FARTHER times the rest's height above `least`."""
    order = np.argsort(-scores)
    order = order[np.isfinite(scores[order])]
    taken = np.cumsum(histories.weights[order])
    for size in range(min(MOST_TOGETHER, len(order) - 1), 0, -1):
        last, following = scores[order[size - 1 : size + 1]]
        is_few = taken[size - 1] <= MOST_TOGETHER and taken[-1] >= (1 + FEWEST_OTHERS) * taken[size - 1]
        if is_few and last - following > (gap if least is None else FARTHER * (following - least)):
            return order[:size]
    return order[:0]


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
