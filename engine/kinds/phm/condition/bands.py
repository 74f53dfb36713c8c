"""Bands for a covariate, and the reading that stands for each."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

USUAL_BANDS = 5  # by default, where the readings and the number of joint states allow
MOST_BANDS = 20
USUAL_STATES = 3_125  # the budget of joint states for automatic bands: five covariates of five bands
READINGS_A_BAND = 20  # readings needed for each band, to have more than USUAL_BANDS
LOG_HAZARD_ERROR = 0.1  # the root mean square error in γ·z at which no more bands are added
CANDIDATES = 200  # quantiles, and evenly spaced values, that are tried as edges


class WeightedValues(NamedTuple):
    values: Floats
    counts: Floats  # the lives that each stands for

    def in_order(self) -> "WeightedValues":
        if self.counts.min() == self.counts.max():
            return WeightedValues(np.sort(self.values), self.counts)
        order = np.argsort(self.values)
        return WeightedValues(self.values[order], self.counts[order])


def choose_bands(
    readings: WeightedValues, at_failures: WeightedValues, gamma: float, covariates: int, count: int | None
) -> Floats:
    """The bands' upper edges, chosen to minimise the squared distance of a reading from its band's mean.

    The readings at failures together weigh as much as all the others, because decisions are made where the risk is.
    Without a `count`, there are five bands, and more while γ·z is still off by LOG_HAZARD_ERROR and both the readings
    and the number of joint states allow.
    """
    affordable = max(int(USUAL_STATES ** (1 / covariates) + 1e-9), 2)
    most = count or min(max(int(readings.counts.sum()) // READINGS_A_BAND, USUAL_BANDS), MOST_BANDS, affordable)
    groups = [group.in_order() for group in (readings, at_failures) if len(group.values)]
    lows, highs, sums = _fine_bins(groups)
    if len(lows) <= min(most, count or USUAL_BANDS):
        cuts = list(range(1, len(lows)))
    else:
        enough = 0.0 if count else (LOG_HAZARD_ERROR / max(abs(gamma) * (highs[-1] - lows[0]), 1e-100)) ** 2
        cuts = _best_cuts(sums, min(most, len(lows)), enough)
    return np.array([_round_between(highs[cut - 1], lows[cut]) for cut in cuts])


def band_values(readings: WeightedValues, bands: Floats) -> tuple[Floats, Floats]:
    """Each band's mean reading, and its count. An empty band takes its middle, or half a band beyond an outer edge."""
    band = np.searchsorted(bands, readings.values, side="left")
    counts = np.bincount(band, readings.counts, len(bands) + 1).astype(float)
    means = np.bincount(band, readings.values * readings.counts, len(bands) + 1) / np.maximum(counts, 1)
    if not len(bands):
        return means, counts
    widths = np.diff(bands) if len(bands) > 1 else np.array([abs(means @ counts / counts.sum() - bands[0]) or 1.0])
    middles = np.concatenate([[bands[0] - widths[0] / 2], (bands[1:] + bands[:-1]) / 2, [bands[-1] + widths[-1] / 2]])
    # Rounding must not carry a mean over its band's edge.
    lowest = np.append(-np.inf, np.nextafter(bands, np.inf))
    return np.clip(np.where(counts > 0, means, middles), lowest, np.append(bands, np.inf)), counts


def _fine_bins(groups: list[WeightedValues]) -> tuple[Floats, Floats, Floats]:
    """Narrow bins of readings: their ends, and running sums of weight, value and square on a scale of 0 to 1."""
    least, greatest = min(group[0] for group, _ in groups), max(group[-1] for group, _ in groups)
    ranks = [
        group[np.searchsorted(np.cumsum(times), np.linspace(0, times.sum() - 1, CANDIDATES).astype(int), side="right")]
        for group, times in groups
    ]
    tops = np.unique(np.concatenate([*ranks, np.linspace(least, greatest, CANDIDATES)]))
    lows, highs, sums = np.full(len(tops), np.inf), np.full(len(tops), -np.inf), np.zeros((3, len(tops)))
    for group, times in groups:
        ends = np.searchsorted(group, tops, side="right")
        starts = np.append(0, ends[:-1])
        filled = ends > starts
        lows[filled] = np.minimum(lows[filled], group[starts[filled]])
        highs[filled] = np.maximum(highs[filled], group[ends[filled] - 1])
        scaled = (group - least) / (greatest - least or 1.0)
        for power in range(3):
            sums[power, filled] += np.add.reduceat(times * scaled**power, starts[filled]) / (times.sum() * len(groups))
    filled = sums[0] > 0
    return lows[filled], highs[filled], np.cumsum(np.pad(sums[:, filled], ((0, 0), (1, 0))), axis=1)


def _best_cuts(sums: Floats, most: int, enough: float) -> list[int]:
    """Fisher's exact partition of ordered values, by dynamic programming."""
    weight, total, squares = sums[:, None, :] - sums[:, :, None]
    loss = np.where(weight > 0, squares - total**2 / np.where(weight > 0, weight, 1.0), np.inf)
    best, choices = loss[0], []
    for bands in range(1, most):
        if enough and bands >= USUAL_BANDS and best[-1] <= enough:
            break
        options = best[:, None] + loss
        choices.append(options.argmin(axis=0))
        best = options.min(axis=0)
    cuts = [len(best) - 1]
    for choice in reversed(choices):
        cuts.append(int(choice[cuts[-1]]))
    return cuts[:0:-1]


def _round_between(low: float, high: float) -> float:
    """A number with few digits, near the middle of the gap between two readings."""
    middle = float(low + high) / 2
    coarsest = -math.floor(math.log10(high - low)) - 1
    for digits in range(coarsest, coarsest + 3):
        if abs((edge := round(middle, digits)) - middle) <= (high - low) / 4 and low <= edge < high:
            return edge
    return float(low)
