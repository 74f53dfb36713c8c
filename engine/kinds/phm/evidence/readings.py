"""The readings that a model was fitted to, in summary."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.kinds.phm.fitting import Design, observed
from engine.numerics.weighted import at_ranks, quantile

WILD = 10.0  # an outlier lies this many times the range of the middle 96% beyond that range
FEWEST_READINGS = 10  # with fewer, none is called an outlier


@dataclass(frozen=True)
class Summary:
    count: int
    blank: int
    mean: float
    standard_deviation: float
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    trend: int  # 1 if it clearly rises over a life, −1 if it clearly falls, or else 0
    outlier: float | None  # the farthest reading, if it is wildly far from the others


@dataclass(frozen=True, eq=False)
class Readings:
    summary: dict[str, Summary]  # by measurement or numeric attribute
    correlations: dict[str, dict[str, float]]  # of the measurements, where both were read; NaN if either is constant


def describe_readings(design: Design) -> Readings:
    names, knots = design.histories.names, design.knots
    readings = design.histories.readings.T.copy()  # a row a measurement
    summary, weights = {}, design.histories.weights
    counts = weights[design.histories.life]
    for name in design.columns:
        if name in names:
            values = knots.values[names.index(name)]
            trend = _trend(values[knots.last] - values[knots.first], weights)
            summary[name] = _summary(readings[names.index(name)], counts, trend)
        elif name not in design.levels:
            summary[name] = _summary(*observed(design, name), 0)
    readings -= np.array([summary[name].median for name in names])[:, None]
    rows = (dict(zip(names, row, strict=True)) for row in _correlations(readings, counts).tolist())
    return Readings(summary, dict(zip(names, rows, strict=True)))


def _trend(changes: Floats, weights: Floats) -> int:
    """A sign test on each life's change from first to last, at two standard deviations."""
    rose, fell = weights @ (changes > 0), weights @ (changes < 0)
    return int(np.sign(rose - fell)) if (rose - fell) ** 2 > 4 * (rose + fell) else 0


def _summary(readings: Floats, weights: Floats, trend: int) -> Summary:
    read = ~np.isnan(readings)
    count, blank = round(weights[read].sum()), round(weights[~read].sum())
    values, weights = (readings[read], weights[read]) if count else (np.full(1, np.nan), np.ones(1))
    least, lower, median, upper, most = quantile(values, np.linspace(0, 1, 5), weights).tolist()
    mean = float(np.average(values, weights=weights))
    spread = float(np.sqrt(weights @ (values - mean) ** 2 / (count - 1))) if count > 1 else np.nan
    outlier = _outlier(values, weights, count)
    return Summary(count, blank, mean, spread, least, lower, median, upper, most, trend, outlier)


def _outlier(values: Floats, weights: Floats, count: int) -> float | None:
    if count < FEWEST_READINGS:
        return None
    trimmed = max(count // 50, 1)
    least, low, high, most = at_ranks(values, [0, trimmed, count - 1 - trimmed, count - 1], weights)
    distance, farthest = max((low - least, least), (most - high, most))
    return float(farthest) if distance > WILD * (high - low) > 0 else None


def _correlations(readings: Floats, weights: Floats) -> Floats:
    """The correlations of rows centred near 0, over the inspections that read both. The rows are overwritten."""
    blank = np.isnan(readings)
    readings[blank] = 0.0
    products = readings * weights @ readings.T
    if blank.any():
        read = (~blank * weights).T
        counts, sums, squares = ~blank @ read, readings @ read, readings**2 @ read
    else:
        counts, sums, squares = weights.sum(), (readings @ weights)[:, None], np.diag(products)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(squares - sums**2 / counts)
        correlations = (products - sums * sums.T / counts) / (spread * spread.T)
    return np.where((counts > 2) & np.isfinite(correlations), np.clip(correlations, -1, 1), np.nan)
