"""Faults that show only in the fleet's lives taken together."""

from collections.abc import Iterator

import numpy as np

from engine import EngineError, fit_weibull_phm
from engine.histories import Histories
from engine.repairable.trend import trend_caveats
from wearline.checks.faults import Finding

# Wear rarely gives a Weibull shape above this; removals on a schedule do.
_SUSPICIOUS_SHAPE = 5


def lifetime_faults(histories: Histories) -> Iterator[Finding]:
    lived = histories.end > histories.entry
    failed = histories.failed[lived]
    if not failed.any():
        yield Finding("no_failures", f"None of the {len(failed)} lives ended in a failure.")
        return
    yield from (Finding(caveat.code, caveat.message) for caveat in trend_caveats(histories))
    ages = histories.end[lived][failed]
    if len(ages) < 3:
        return
    try:
        shape = fit_weibull_phm(histories.entry[lived], histories.end[lived], failed, np.empty((len(failed), 0))).beta
    except EngineError:  # as when every failure is at one age
        shape = np.inf if np.ptp(ages) == 0 else 0.0
    if shape > _SUSPICIOUS_SHAPE:
        said = f"is {shape:.1f}" if np.isfinite(shape) else "has no bound"
        message = f"The {len(ages)} failures crowd around age {np.median(ages):g}: the Weibull shape {said}."
        yield Finding("high_shape", message)
