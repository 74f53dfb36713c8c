"""A quick look at whether a wear model, which is slow to fit, has anything to learn from."""

import numpy as np

from engine.arrays import Floats
from engine.histories import Histories
from engine.kinds.wear.corrections import learn_corrections
from engine.kinds.wear.signals import trend_scores

_LEAST_TREND = 2.0  # a standard score; it is low because a needless fit costs only time
_MOSTLY = 0.9  # of its readings at one value: such a measurement counts events


def may_show_wear(histories: Histories) -> bool:
    """Whether any measurement has a limit of failure, or drifts through a life."""
    if any(stated.can_fail for stated in histories.limits.values()):
        return True
    columns = zip(histories.names, histories.readings.T, strict=True)
    names = [name for name, column in columns if name not in histories.operating and _moves(column)]
    if not names:
        return False
    operating = [name for name in histories.names if name in histories.operating]
    values = learn_corrections(histories, names, operating).apply(histories)
    return bool(trend_scores(histories.life, values).max() >= _LEAST_TREND)


def _moves(readings: Floats) -> bool:
    counts = np.unique(readings[~np.isnan(readings)], return_counts=True)[1]
    return bool(counts.max(initial=0) < _MOSTLY * counts.sum())
