"""The readings that a model was fitted to, in summary."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.fitting import Design, observed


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


@dataclass(frozen=True, eq=False)
class Readings:
    summary: dict[str, Summary]  # by measurement or numeric attribute
    correlations: dict[str, dict[str, float]]  # of the measurements, where both were read; NaN if either is constant


def describe_readings(design: Design) -> Readings:
    names = design.histories.names
    summary = {name: _summary(design, name) for name in design.columns if name not in design.levels}
    matrix = _correlations(design.histories.readings - [summary[name].median for name in names]).tolist()
    return Readings(
        summary, {name: dict(zip(names, row, strict=True)) for name, row in zip(names, matrix, strict=True)}
    )


def _summary(design: Design, name: str) -> Summary:
    values, blank, trend = np.sort(observed(design, name)), 0, 0
    if name in design.histories.names:
        knots, column = design.knots, design.histories.names.index(name)
        change = knots.values[column, knots.last] - knots.values[column, knots.first]
        rose, fell = int((change > 0).sum()), int((change < 0).sum())
        trend = int(np.sign(rose - fell)) if (rose - fell) ** 2 > 4 * (rose + fell) else 0  # a sign test
        blank = len(design.histories.age) - len(values)
    ranks = np.linspace(0, len(values) - 1, 5)
    below, above = values[np.floor(ranks).astype(int)], values[np.ceil(ranks).astype(int)]
    least, lower, median, upper, most = (below + ranks % 1 * (above - below)).tolist()
    spread = float(values.std(ddof=min(len(values) - 1, 1)))
    return Summary(len(values), blank, float(values.mean()), spread, least, lower, median, upper, most, trend)


def _correlations(readings: Floats) -> Floats:
    """Of columns that lie near 0. They are overwritten."""
    blank = np.isnan(readings)
    read = (~blank).astype(float)
    readings[blank] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        counts, sums = read.T @ read, readings.T @ read
        spread = np.sqrt((readings**2).T @ read - sums**2 / counts)
        correlations = (readings.T @ readings - sums * sums.T / counts) / (spread * spread.T)
    return np.where((counts > 2) & np.isfinite(correlations), np.clip(correlations, -1, 1), np.nan)
