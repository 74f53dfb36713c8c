"""Values that carry their first two derivatives, so that each part of an intensity is written once, as its formula.

A jet with no derivatives is a plain array, which is how the same formulas serve a forecast.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy.special import expit

from engine.arrays import Floats, Ints

Numbers: TypeAlias = Any  # a float or an array, which broadcast together
Key = TypeVar("Key")


@dataclass(eq=False, slots=True)
class Jet:
    """A value with its derivatives, keyed by variable or by an alphabetical pair of them. Those left out are 0."""

    value: Numbers
    first: dict[str, Numbers] = field(default_factory=dict)
    second: dict[tuple[str, str], Numbers] = field(default_factory=dict)

    __array_ufunc__ = None  # an array on the left hands the operation to the jet

    def __add__(self, other: "Jet | Floats | float") -> "Jet":
        if not isinstance(other, Jet):
            is_zero = isinstance(self.value, float) and self.value == 0  # as most head starts are
            return Jet(other if is_zero else self.value + other, self.first, self.second)
        if not other.first:
            return Jet(self.value + other.value, self.first, self.second)
        first, second = _sum(self.first, other.first.items()), _sum(self.second, other.second.items())
        return Jet(self.value + other.value, first, second)

    def __mul__(self, other: "Jet | Floats | float") -> "Jet":
        if not isinstance(other, Jet):
            other = Jet(other)
        if not (self.first or other.first):
            return Jet(self.value * other.value)
        crossed = (
            ((min(a, b), max(a, b)), 2 * left * right if a == b else left * right)
            for a, left in self.first.items()
            for b, right in other.first.items()
        )
        first = _sum(_times(self.first, other.value), _times(other.first, self.value).items())
        second = _sum(_times(self.second, other.value), [*_times(other.second, self.value).items(), *crossed])
        return Jet(self.value * other.value, first, second)

    def __sub__(self, other: "Jet | Floats | float") -> "Jet":
        if isinstance(other, Jet) and not other.first:
            return Jet(self.value - other.value, self.first, self.second)
        return self + other * -1.0

    def take(self, rows: Ints) -> "Jet":
        return self._linear(lambda numbers: numbers[rows] if np.ndim(numbers) else numbers)

    def weighted_sum(self, weights: Floats) -> "Jet":
        """Along the first axis, which the value and every derivative must have."""
        return self._linear(lambda numbers: (weights @ numbers.reshape(len(weights), -1)).reshape(numbers.shape[1:]))

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self._through(value, value, value) if self.first else Jet(value)

    def log(self) -> "Jet":
        if not self.first:
            return Jet(np.log(self.value))
        slope = 1 / self.value
        return self._through(np.log(self.value), slope, -slope * slope)

    def softplus(self) -> "Jet":
        """ln(1 + eˣ)"""
        value = np.maximum(self.value, 0.0) + np.log1p(np.exp(-np.abs(self.value)))
        if not self.first:
            return Jet(value)
        slope = expit(self.value)
        return self._through(value, slope, slope * (1 - slope))

    def log_mean_exp(self) -> "Jet":
        """ln((eˣ − 1) / x), the logarithm of the mean of exp from 0 to x."""
        x = self.value
        size = np.maximum(np.abs(x), 1e-100)
        kept = -np.expm1(-size)
        value = np.maximum(x, 0.0) + np.log(kept / size)
        if not self.first:
            return Jet(value)
        small = size < 1e-3  # where the closed forms lose their digits
        slope = np.where(small, x / 12, np.sign(x) * (1 / kept - 1 / size - 0.5)) + 0.5
        return self._through(value, slope, np.where(small, 1 / 12, 1 / size**2 - (1 - kept) / kept**2))

    def at_least(self, floor: float) -> "Jet":
        value = np.maximum(self.value, floor)
        if not self.first:
            return Jet(value)
        above = self.value > floor
        return Jet(value, _times(self.first, above), _times(self.second, above))

    def _linear(self, function: Callable[[Numbers], Numbers]) -> "Jet":
        first = {name: function(slope) for name, slope in self.first.items()}
        return Jet(function(self.value), first, {pair: function(curvature) for pair, curvature in self.second.items()})

    def _through(self, value: Numbers, slope: Numbers, curvature: Numbers) -> "Jet":
        """The chain rule, for a function with this value and these derivatives."""
        first = _times(self.first, slope)
        bent = first if curvature is slope else _times(self.first, curvature)
        crossed = (((a, b), bent[a] * self.first[b]) for a in bent for b in bent if a <= b)
        return Jet(value, first, _sum(_times(self.second, slope), crossed))


def variable(name: str, value: Numbers) -> Jet:
    return Jet(value, {name: 1.0})


def _times(terms: dict[Key, Numbers], factor: Numbers) -> dict[Key, Numbers]:
    return {key: factor if isinstance(term, float) and term == 1 else term * factor for key, term in terms.items()}


def _sum(terms: dict[Key, Numbers], more: Iterable[tuple[Key, Numbers]]) -> dict[Key, Numbers]:
    total = dict(terms)
    for key, term in more:
        total[key] = total[key] + term if key in total else term
    return total
