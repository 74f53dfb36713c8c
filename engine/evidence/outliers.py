"""Outlying lives and readings, and those of them that are influential in a fit.

Each is judged by fitting again without it. A one-step estimate of influence would miss the worst, which bend the fit
until they look ordinary.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.histories.attributes import as_numbers

MOST_REFITS = 4  # bounds the time spent on one fit
LONGER, SHORTER = 2, 10  # a life is an outlier at this multiple of the next longest, or fraction of the next failure
STANDARD_ERRORS, CHANGE = 2, 0.2  # influential: moves an estimate by this many errors and this fraction
MOST_TOGETHER = 3  # the largest group of outliers looked for, since they mask each other
FEWEST_OTHERS = 4  # other lives for each outlier
FARTHER = 2  # a reading is an outlier at this many times the range of the other lives' values beyond them

# A group of outlying lives, the age at each one's outlying reading, and a description of each.
Suspects = tuple[Ints, list[float | None], list[str]]


@dataclass(frozen=True)
class Outlier:
    """An outlying life or reading."""

    asset: int
    origin: float  # the asset's total age at the life's age 0
    read_at: float | None  # the age at the outlying inspection; None where the life as a whole is the outlier
    finding: str

    def is_at(self, other: "Outlier") -> bool:
        return (self.asset, self.origin, self.read_at) == (other.asset, other.origin, other.read_at)


class WeibullEstimates(NamedTuple):
    """Of a Weibull fit: its shape, its scale, and then each covariate's effect."""

    values: Floats
    errors: Floats  # infinite for a value that was fixed
    covariates: Sequence[str] = ()


def influential_outliers(
    histories: Histories,
    whole: WeibullEstimates,
    refit: Callable[[Bools], WeibullEstimates | None],
    numeric: Sequence[str] = (),
) -> list[Outlier]:
    """`refit` fits again to the lives that are kept. `numeric` are the covariates in which to look for wild values."""
    influential = []
    for lives, ages, findings in islice(_suspects(histories, numeric), MOST_REFITS):
        without = refit(~np.isin(np.arange(len(histories.end)), lives))
        if without and (change := _change(whole, without)):
            those = "that life" if len(lives) == 1 else f"the {len(lives)} such lives"
            for life, age, said in zip(lives, ages, findings, strict=True):
                finding = f"{said}. Without {those}, {change}."
                influential.append(Outlier(int(histories.asset[life]), float(histories.origin[life]), age, finding))
    return influential


def wild_readings(histories: Histories, names: Sequence[str] | None) -> list[Outlier]:
    """The outlying readings of these measurements, or of all, whether or not they are influential."""
    return [
        Outlier(int(histories.asset[life]), float(histories.origin[life]), age, f"{said}.")
        for name in histories.names
        if names is None or name in names
        for suspects in _wild_values(histories, name)
        for life, age, said in zip(*suspects, strict=True)
    ]


def _wild_values(histories: Histories, name: str) -> Iterator[Suspects]:
    if is_read := name in histories.names:
        life, values = histories.life, histories.readings[:, histories.names.index(name)]
    else:
        life, values = np.arange(len(histories.end)), as_numbers(histories, name)
    for signed in values, -values:
        peaks = np.full(len(histories.end), -np.inf)
        np.fmax.at(peaks, life, signed)
        if len(lives := _standing_apart(histories, peaks, 0.0, np.fmin.reduce(signed, initial=np.inf))):
            rows = [np.flatnonzero((life == number) & (signed == peaks[number]))[0] for number in lives]
            ages = [float(histories.age[row]) if is_read else None for row in rows]
            yield lives, ages, [f"{name} is {values[row]:.6g}, far from its other values" for row in rows]


def _standing_apart(histories: Histories, scores: Floats, gap: float, least: float | None = None) -> Ints:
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


def _suspects(histories: Histories, numeric: Sequence[str]) -> Iterator[Suspects]:
    end, log_end = histories.end, np.log(histories.end)
    if len(lives := _standing_apart(histories, log_end, math.log(LONGER))):
        findings = [f"the life lasted {age:.6g}, far longer than the others" for age in end[lives]]
        yield lives, [None] * len(lives), findings
    if len(lives := _standing_apart(histories, np.where(histories.failed, -log_end, -np.inf), math.log(SHORTER))):
        yield lives, [None] * len(lives), [f"it failed at {age:.6g}, far sooner than the others" for age in end[lives]]
    for name in numeric:
        yield from _wild_values(histories, name)


def _change(whole: WeibullEstimates, without: WeibullEstimates) -> str | None:
    """The estimate that moves most, in words, if any moves enough."""
    labels = ["the Weibull shape", "the Weibull scale", *(f"the effect of {name}" for name in whole.covariates)]
    before, after = whole.values, without.values
    with np.errstate(invalid="ignore", divide="ignore"):
        moved = np.abs(after - before)
        score = moved / np.minimum(whole.errors, without.errors)
        enough = (score > STANDARD_ERRORS) & (moved > CHANGE * np.minimum(np.abs(before), np.abs(after)))
    enough[1] &= not whole.covariates and not enough[0]  # a change of η counts only without covariates or a change of β
    at = int(np.argmax(np.where(enough, score, 0.0)))
    return f"{labels[at]} would be {after[at]:.4g} and not {before[at]:.4g}" if enough[at] else None
