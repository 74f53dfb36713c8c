"""What makes a fit to the ages less than sound, though it exists."""

import math
from collections.abc import Iterator

import numpy as np

from engine.catalogue import warning
from engine.errors import Caveat
from engine.evidence.verdict import ADVISED_FAILURES, HIGH_SHAPE
from engine.kinds.life.estimate import LifeFit
from engine.kinds.life.families import level_of

_FEW_AGES = 5  # with fewer distinct ages at failure, each shared by several, the ties are warned of


def caveats_on(fit: LifeFit) -> Iterator[Caveat]:
    lives, failures = fit.lives, fit.failures
    if 0 < failures < (advised := ADVISED_FAILURES * max(len(fit.estimated) - 1, 1)):
        fix = " Add lives, or fit a Weibull with its `shape` fixed." if len(fit.estimated) > 1 else ""
        yield Caveat(
            "few_failures",
            f"This distribution needs about {advised} failures, and the records have {failures}. Its estimates may be "
            f"far off: go by their bounds.{fix}",
        )
    if not fit.family.has_mean(fit.point.theta):
        yield warning("no_mean_life")
    if len(fit.estimated) == 1:
        return
    if (ages := distinct_ages(fit)) < _FEW_AGES and failures >= 2 * ages and not len(lives.windows.counts):
        yield Caveat(
            "tied_failures",
            f"The {failures:,} failures share {ages} age{'s' * (ages > 1)}, which say little of the spread of lives. "
            "If they were found at inspections, record the last age at which each was sound.",
        )
    suspended = lives.suspensions
    if suspended.counts.sum() >= max(failures / 2, 2) and suspended.y.max() < lives.first_failure:
        yield warning("no_survivors")
    if (shape := _usual_shape(fit)) > HIGH_SHAPE:
        yield Caveat(
            "high_shape",
            f"Lives are as alike as under a Weibull shape of {shape:.3g}, and above {HIGH_SHAPE:g} is rare. Check that "
            "no planned replacements were booked as failures.",
        )


def distinct_ages(fit: LifeFit) -> int:
    """How many different ages or windows the failures have, counted on the binned lives."""
    return len(np.unique(fit.lives.binned.roughly_failed.y))


def _usual_shape(fit: LifeFit) -> float:
    """The β of the Weibull that has the same B10 and B90."""
    levels = level_of([0.1, 0.9])
    with np.errstate(all="ignore"):
        early, late = fit.family.quantile(levels, fit.point.theta).tolist()
    return float(levels[1] - levels[0]) / (late - early) if late > early else math.inf
