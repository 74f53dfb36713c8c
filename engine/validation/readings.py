"""The readings that a model was fitted to, in summary."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.fitting import Design, observed

WILD = 10.0  # an outlier lies this many times the range of the middle 96% beyond it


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
    summary = {}
    for name in design.columns:
        if name in names:
            values = knots.values[names.index(name)]
            summary[name] = _summary(readings[names.index(name)], _trend(values[knots.last] - values[knots.first]))
        elif name not in design.levels:
            summary[name] = _summary(observed(design, name), 0)
    readings -= np.array([summary[name].median for name in names])[:, None]
    rows = (dict(zip(names, row, strict=True)) for row in _correlations(readings).tolist())
    return Readings(summary, dict(zip(names, rows, strict=True)))


def _trend(changes: Floats) -> int:
    """A sign test on each life's change from first to last, at two standard deviations."""
    rose, fell = int((changes > 0).sum()), int((changes < 0).sum())
    return int(np.sign(rose - fell)) if (rose - fell) ** 2 > 4 * (rose + fell) else 0


def _summary(readings: Floats, trend: int) -> Summary:
    count = len(readings) - int(np.isnan(readings).sum())
    values = np.sort(readings)[:count] if count else np.full(1, np.nan)  # blanks sort last
    ranks = np.linspace(0, len(values) - 1, 5)
    below, above = values[np.floor(ranks).astype(int)], values[np.ceil(ranks).astype(int)]
    least, lower, median, upper, most = (below + ranks % 1 * (above - below)).tolist()
    spread = float(values.std(ddof=1)) if count > 1 else np.nan
    moments = float(values.mean()), spread
    return Summary(count, len(readings) - count, *moments, least, lower, median, upper, most, trend, _outlier(values))


def _outlier(ordered: Floats) -> float | None:
    if len(ordered) < 10:
        return None
    trimmed = max(len(ordered) // 50, 1)
    low, high = ordered[trimmed], ordered[-1 - trimmed]
    distance, farthest = max((low - ordered[0], ordered[0]), (ordered[-1] - high, ordered[-1]))
    return float(farthest) if distance > WILD * (high - low) > 0 else None


def _correlations(readings: Floats) -> Floats:
    """The correlations of rows centred near 0, over the inspections that read both. The rows are overwritten."""
    blank = np.isnan(readings)
    readings[blank] = 0.0
    products = readings @ readings.T
    if blank.any():
        read = (~blank).T.astype(float)
        counts, sums, squares = read.T @ read, readings @ read, readings**2 @ read
    else:
        counts, sums, squares = readings.shape[1], readings.sum(axis=1)[:, None], np.diag(products)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(squares - sums**2 / counts)
        correlations = (products - sums * sums.T / counts) / (spread * spread.T)
    return np.where((counts > 2) & np.isfinite(correlations), np.clip(correlations, -1, 1), np.nan)
