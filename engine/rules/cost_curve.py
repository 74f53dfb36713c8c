"""A rule's long-run cost as its setting changes, for any kind of model."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.options import Options

CURVE_POINTS = 120


@dataclass(frozen=True, eq=False)
class CostCurve:
    settings: Floats  # control limits, or else ages or lengths of block
    cost_rates: Floats | None
    availabilities: Floats
    results: Floats | None = None  # a row a setting: Q, W and the chance of an early failure. 0.1.0 stored none
    by_age: bool = False


def cost_curve(options: Options, settings: Floats, results: Floats, chosen: Floats, *, by_age: bool) -> CostCurve:
    """The settings worth drawing: spread evenly in W, up to where the rule is running to failure, with the `chosen`.

    `settings` rise, and the last of their `results` is that of running to failure.
    """
    rates = options.losses.rate(*results.T)
    failing, working, _ = results.T
    worth = np.flatnonzero(np.isfinite(settings) & (rates <= 3 * rates[-1:].sum()) & (working > 0))
    if len(worth):
        worth = worth[: max(int(np.searchsorted(np.maximum.accumulate(failing[worth]), 0.999)), 2)]
        reach = np.maximum.accumulate(working[worth])
        spread = np.searchsorted(reach, np.linspace(reach[0], reach[-1], CURVE_POINTS))
        worth = np.union1d(worth[spread], worth[(results[worth] == chosen).all(axis=1)][:1])
    shown = results[worth]
    costs = options.costs.rate(*shown.T) if options.costs else None
    return CostCurve(settings[worth], costs, 1 - options.downtimes.rate(*shown.T), shown, by_age)
