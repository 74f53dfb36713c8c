"""Firth's (1993) penalty, which keeps an effect finite where a covariate separates the failures from the rest.

    l* = l + ½ ln |I|, for I the observed information

For a flag and a constant hazard, it adds half a failure to the time spent at each value. The scale is held where
the expected failures equal those seen, since the added halves would overstate them.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.kinds.phm.hazard.likelihood import Likelihood, evaluate
from engine.numerics.newton import Point

NUDGE = 3e-6  # the step of finite differences in θ, whose elements are of the order of 1


def penalised(likelihood: Likelihood, theta: Floats, estimated: Bools) -> Point:
    """l* and its gradient, with the information of l, which is close enough for Newton's steps."""

    def penalty(point: Point) -> float:
        return float(np.linalg.slogdet(point.information[np.ix_(estimated, estimated)])[1]) / 2

    point = evaluate(likelihood, theta)
    gradient, here = point.gradient.copy(), penalty(point)
    for position in np.flatnonzero(estimated)[1:]:  # `evaluate` chooses a itself
        nudged = evaluate(likelihood, theta + NUDGE * np.eye(len(theta))[position])
        gradient[position] += (penalty(nudged) - here) / NUDGE
    return replace(point, value=point.value + here, gradient=gradient)
