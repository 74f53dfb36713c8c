"""The transforms in which a measurement is tried. Each is offered only where it suits the readings."""

import math

import numpy as np

from engine.arrays import Floats
from engine.histories import Histories
from engine.histories.derived.language import quote
from engine.kinds.phm.fitting import Term
from engine.numerics.weighted import median, quantile

LONGEST_STEM = 150  # leaves room for a suffix within the limit on names
QUIET = 0.75  # a detector or a counter rests at its lowest value in this share of its readings
DENSE = 10  # readings in a life, below which there is too little past to smooth
_SMOOTHING, _EARLY = 0.05, 0.2  # windows, as fractions of a life's readings; longer remove more noise, and lag more


def transforms_of(histories: Histories, name: str) -> list[tuple[Term, str]]:
    """The transforms worth trying for a measurement, each with a phrase that describes it."""
    if name not in histories.names or "`" in name:
        return []
    column = histories.names.index(name)
    read = ~np.isnan(histories.readings[:, column])
    readings, x = histories.readings[read, column], quote(name)
    counts = histories.weights[histories.life[read]]
    if len(np.unique(readings)) <= 2:
        return []
    forms = {}
    if quantile(readings, QUIET, counts) == readings.min():
        forms["raised"] = f"{x} > {readings.min():.15g}", "as a flag for any rise above its usual value"
    if readings.min() >= 0 and _is_skewed(readings, counts):
        # The offset keeps a reading of 0 finite.
        offset = float(quantile(readings[readings > 0], 0.1, counts[readings > 0]))
        x = f"log(max({x}, 0) + {offset:.2g})"
        forms["log"] = x, "its logarithm"
    elif (clipped := without_outliers(x, readings, counts)) != x:
        x = clipped
        forms["clipped"] = x, "with its wild readings clipped"
    if (count := readings_a_life(histories, name)) >= DENSE:
        smoothed = f"smooth({x}, {window(count, _SMOOTHING)})"
        forms["smoothed"] = smoothed, "smoothed"
        forms["change"] = f"{smoothed} - early({x}, {window(count, _EARLY)})", "its change from the life's early level"
    if histories.reset_by_service[column] and len(histories.service_life):
        forms["cumulative"] = f"cumulative({quote(name)})", "summed across services"
        forms["rate"] = f"rate({quote(name)})", "divided by the age since the last service"
    return [
        (Term(unused_name(histories, f"{name[:LONGEST_STEM]}_{suffix}"), expression=expression), phrase)
        for suffix, (expression, phrase) in forms.items()
    ]


def without_outliers(written: str, readings: Floats, counts: Floats) -> str:
    """The expression, clipped if any reading lies beyond the middle nine tenths by more than twice their range."""
    low, high = quantile(readings, [0.05, 0.95], counts)
    reach = 2 * (high - low)
    if reach == 0 or (readings.min() >= low - reach and readings.max() <= high + reach):
        return written
    return f"clip({written}, {number(low - reach, reach)}, {number(high + reach, reach)})"


def readings_a_life(histories: Histories, name: str) -> float:
    """The median number of readings in the failed lives that have any. Censored lives would understate it."""
    read = ~np.isnan(histories.readings[:, histories.names.index(name)])
    counts = np.bincount(histories.life[read], minlength=len(histories.end))
    told = histories.failed & (counts > 0)
    return median(counts[told].astype(float), histories.weights[told]) if told.any() else 0.0


def window(readings: float, fraction: float) -> int:
    """A smoothing window: this fraction of a life's readings, and at least 3."""
    return int(np.clip(round(readings * fraction), 3, 10_000))


def number(value: float, beside: float) -> str:
    """The value as text, to a ten-thousandth of `beside`, however far it lies from 0."""
    return f"{round(float(value), 4 - math.floor(math.log10(beside))):.15g}"


def unused_name(histories: Histories, name: str) -> str:
    while name in histories.names or name in histories.attributes:
        name += "_"
    return name


def _is_skewed(readings: Floats, counts: Floats) -> bool:
    """Whether the upper tail is over twice as long as the lower."""
    low, middle, high = quantile(readings, [0.025, 0.5, 0.975], counts)
    return bool(high - middle > 2 * (middle - low) or low == high)
