"""A rule's long-run cost as its setting changes, for any kind of model."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.options import Options

CURVE_POINTS = 120
_DEAREST = 3  # times the cost rate of running to failure; dearer settings are not drawn
_ALL_FAIL = 0.999  # the curve ends where this fraction of lives fail


@dataclass(frozen=True, eq=False)
class CostCurve:
    settings: Floats  # control limits, or else ages or lengths of block
    cost_rates: Floats | None
    availabilities: Floats
    results: Floats | None = None  # a row a setting: Q, W and the chance of an early failure. 0.1.0 stored none
    by_age: bool = False


def cost_curve(options: Options, settings: Floats, results: Floats, chosen: Floats, *, by_age: bool) -> CostCurve:
    """The cost curve at settings spread evenly in the mean cycle W, with the `chosen` one among them.

    `settings` rise, and the last of their `results` is that of running to failure.
    """
    rates = options.losses.rate(*results.T)
    failing, working, _ = results.T
    rows = np.flatnonzero(np.isfinite(settings) & (rates <= _DEAREST * rates[-1:].sum()) & (working > 0))
    if len(rows):
        rows = rows[: max(int(np.searchsorted(np.maximum.accumulate(failing[rows]), _ALL_FAIL)), 2)]
        reach = np.maximum.accumulate(working[rows])
        spread = np.searchsorted(reach, np.linspace(reach[0], reach[-1], CURVE_POINTS))
        rows = np.union1d(rows[spread], rows[(results[rows] == chosen).all(axis=1)][:1])
    shown = results[rows]
    costs = options.costs.rate(*shown.T) if options.costs else None
    return CostCurve(settings[rows], costs, 1 - options.downtimes.rate(*shown.T), shown, by_age)
