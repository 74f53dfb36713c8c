"""Faults that show only in the fleet's lives taken together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.evidence.trend import trend_caveats
from engine.histories import Histories
from engine.kinds.life.by_age import weibull_by_age
from engine.numerics.weighted import median
from wearline.faults.findings import Finding

# Wear rarely gives a Weibull shape above this; removals on a schedule do.
_SUSPICIOUS_SHAPE = 5


def lifetime_faults(histories: Histories) -> Iterator[Finding]:
    lived = histories.lives(histories.end > histories.entry)
    if not lived.failed.any():
        yield Finding("no_failures", f"None of the {lived.total()} lives ended in a failure.")
        return
    yield from (Finding(caveat.code, caveat.message) for caveat in trend_caveats(histories))
    ages, failures = lived.end[lived.failed], lived.total(lived.failed)
    if failures < 3:
        return
    # A failure found at an inspection is taken to have come then, since that is how a schedule shows.
    weibull = weibull_by_age(replace(lived, sound_until=np.full(len(lived.end), np.nan)))
    shape = weibull.beta if weibull else np.inf if np.ptp(ages) == 0 else 0.0
    if shape > _SUSPICIOUS_SHAPE:
        said, usual = (
            f"is {shape:.1f}" if np.isfinite(shape) else "has no bound",
            median(ages, lived.weights[lived.failed]),
        )
        yield Finding("high_shape", f"The {failures} failures crowd around age {usual:g}: the Weibull shape {said}.")
