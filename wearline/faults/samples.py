"""Faults in inspections and their readings."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from wearline.faults.findings import Finding
from wearline.records.lives import Life, Timeline

# An outlier lies beyond the middle 80% of the fleet's readings by this many times that range's width.
_OUTLIER_SPREADS = 10
# The run-in is this fraction of the median life, and a reading in it is high at this many times the life's later level.
_RUN_IN_FRACTION = 0.1
_RUN_IN_TIMES = 3
_FEWEST_READINGS = 10  # from which the middle 80% is worked out


def sample_faults(timeline: Timeline, corrected: set[int]) -> Iterator[Finding]:
    tag = timeline.asset.tag
    for inspection in timeline.outside:
        yield Finding("inspection_outside_life", "It lies before the asset's first install.", tag, inspection)
    for inspection in timeline.asset.inspections:
        if inspection.id in corrected:
            yield Finding("sample_corrected", "It was changed; the fleet's corrections say how.", tag, inspection)
    in_order = [pair for life in timeline.lives for pair in life.inspections]
    for (usage, first), (next_usage, second) in pairwise(in_order):
        if usage < next_usage:
            # Within one file the order means nothing.
            if first.id > second.id and (first.import_id is None or first.import_id != second.import_id):
                yield Finding("sample_late", f"It arrived after a later inspection ({second.id}).", tag, first)
        elif shared := [name for name in first.readings if name in second.readings]:
            if name := next((name for name in shared if first.readings[name] != second.readings[name]), None):
                values = f"{second.readings[name]:g} here and {first.readings[name]:g} in inspection {first.id}"
                yield Finding("samples_disagree", f"At one working age, {name} is {values}.", tag, second)
            else:
                yield Finding("sample_repeated", f"It repeats inspection {first.id}.", tag, second)


class Norm(NamedTuple):
    """What is usual for one measurement in a fleet."""

    low: float
    high: float
    upper_quartile: float
    run_in: float  # the age at which it ends


def norm_of(values: Floats, median_life: float) -> Norm | None:
    if len(values) < _FEWEST_READINGS:
        return None
    return Norm(*_usual_range(values), float(np.quantile(values, 0.75)), _RUN_IN_FRACTION * median_life)


def reading_faults(timeline: Timeline, name: str, norm: Norm) -> Iterator[Finding]:
    tag, margin = timeline.asset.tag, _OUTLIER_SPREADS * (norm.high - norm.low)
    low, high, run_in = norm.low - margin, norm.high + margin, norm.run_in
    for life in timeline.lives:
        for usage, inspection in life.inspections:
            value = inspection.readings.get(name)
            if value is None:
                continue
            if value > norm.upper_quartile and life.age_at(usage) <= run_in and _settles(life, name, value, run_in):
                message = f"{name} is {value:g} at age {life.age_at(usage):g}, and far lower afterwards."
                yield Finding("run_in_reading", message, tag, inspection)
            elif low < high and not low <= value <= high:
                message = f"{name} is {value:g}; most readings lie between {norm.low:g} and {norm.high:g}."
                yield Finding("outlier", message, tag, inspection)


def _usual_range(values: np.ndarray) -> tuple[float, float]:
    low, high = np.quantile(values, [0.1, 0.9])
    others = values[values != low]
    if low == high and len(others) >= _FEWEST_READINGS:  # a count that is nearly always zero
        low, high = np.quantile(others, [0.1, 0.9])
    return float(low), float(high)


def _settles(life: Life, name: str, value: float, run_in: float) -> bool:
    """Whether a reading in the run-in is far above the first two that follow the run-in."""
    samples = (sample for usage, sample in life.inspections if life.age_at(usage) > run_in)
    later = [sample.readings[name] for sample in samples if name in sample.readings]
    return len(later) >= 2 and value > _RUN_IN_TIMES * max(map(abs, later[:2]))
