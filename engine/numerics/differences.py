"""First and second derivatives by central differences, for functions that take many points at once."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from engine.arrays import Floats

STEP = 1e-4  # suits arguments of the order of 1


def derivatives(function: Callable[[Floats], Floats], at: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and Hessian at a point. `function` takes a column a point, and gives its values last."""
    offsets, first, second = _stencil(len(at))
    values = function(at[:, None] + STEP * offsets)
    rises = values - values[..., :1]
    return values[..., 0], rises @ first / STEP, np.tensordot(rises, second, axes=1) / STEP**2


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """The points, a step each way along each axis and each diagonal, and each one's weight in the derivatives."""
    axes = np.eye(size)
    offsets, first, second = [np.zeros(size)], [np.zeros(size)], [np.zeros((size, size))]
    for sign in 1.0, -1.0:
        for axis in axes:
            others = np.outer(axis, 1 - axis)
            offsets.append(sign * axis)
            first.append(sign * axis / 2)
            second.append(np.outer(axis, axis) - (others + others.T) / 2)
        for one, other in combinations(axes, 2):
            offsets.append(sign * (one + other))
            first.append(np.zeros(size))
            second.append((np.outer(one, other) + np.outer(other, one)) / 2)
    return np.array(offsets).T, np.array(first), np.array(second)
