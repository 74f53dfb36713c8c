"""Finds placeholders among raw readings, such as a logger's −999 for "no reading", before a model uses them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories

Ranges = Mapping[str, Sequence[float]]  # by measurement, the lowest and highest readings that a model was fitted on

_NINES = [10.0**digits - less for digits in range(2, 10) for less in (1, 0.1, 0.01)]
# What loggers, laboratories and 16-bit registers write for "no reading".
_REPEATED_DIGITS = [111.0 * digit for digit in range(1, 9)]
_LOW_CODES = -np.array([*_NINES, *_REPEATED_DIGITS, 1e3, 1e4, 8888, 999.25, 32767, 32768, 2.0**31])
_HIGH_CODES = np.array([*_NINES[6:], 32767, 65535, 2.0**31 - 1, 2.0**32 - 1])
_FAR = 3  # a reading this many widths of the fitted range outside it is implausible
_NEGATIVE = 0.1  # widths of that range below 0, beyond which a non-negative measurement is not just noisy


def without_non_values(histories: Histories, ranges: Ranges) -> Histories:
    """The histories with a blank for each placeholder, and each clearly negative value of a non-negative reading."""
    readings = histories.readings
    if not (readings < 0).any():
        return histories
    low, high = _bounds(histories, ranges)
    # A code is a true reading where other readings come near it.
    is_code = (np.isin(readings, _LOW_CODES) & ~(readings >= 2 * low)) | (readings <= -1e30)
    negative = (low >= 0) & ((readings == -1) | (readings < -_NEGATIVE * (high - low)))
    # Without a fitted range, a measurement that is zero when new is assumed to be non-negative.
    negative |= np.isnan(low) & (histories.when_new == 0) & (readings <= -0.5)
    return replace(histories, readings=np.where(is_code | negative, np.nan, readings))


def ranges_of(histories: Histories) -> dict[str, list[float]]:
    """Each measurement's range, without placeholders. A −1 among otherwise non-negative readings counts as one."""
    ranges = {}
    for name, column in zip(histories.names, histories.readings.T, strict=True):
        values = column[(column > -1e30) & ~np.isin(column, _LOW_CODES)]
        if len(values := values if (values[values != -1] < 0).any() else values[values != -1]):
            ranges[name] = [float(values.min()), float(values.max())]
    return ranges


def are_implausible(histories: Histories, readings: Floats, ranges: Ranges) -> Bools:
    """Readings far outside all that the model was fitted on. One may be true, and still call for a replacement."""
    low, high = _bounds(histories, ranges)
    far = (high > low) & ((readings < low - _FAR * (high - low)) | (readings > high + _FAR * (high - low)))
    return np.asarray(far | (np.isin(readings, _HIGH_CODES) & ~(readings <= 2 * high)))


def _bounds(histories: Histories, ranges: Ranges) -> Floats:
    return np.array([ranges.get(name, (np.nan, np.nan)) for name in histories.names]).reshape(-1, 2).T
