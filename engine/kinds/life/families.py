"""The families of life distributions, as functions of y = ln(age) and of parameters θ that have no unit.

A `theta` is a vector, or has further axes that broadcast with the ages. A `level` is ln H, for H = −ln R.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import expit, gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, log_ndtr, logit, ndtri_exp

from engine.arrays import Floats

Name = Literal["weibull", "weibull3", "lognormal", "loglogistic", "gamma", "exponential", "weibull_mixture"]
Terms = tuple[Floats, Floats, Floats]  # a logarithm, and its first two derivatives
_FAR = 500.0  # in y


class Parameter(NamedTuple):
    """One coordinate of θ, under the name and in the form that the field uses."""

    name: str
    value: Callable[[Any], Any]  # from the coordinate
    coordinate: Callable[[Any], Any]  # from the value
    lower: float = -_FAR  # a coordinate that reaches one of its limits has no estimate
    upper: float = _FAR
    is_scale: bool = False  # it moves with the logarithm of the unit of age


def _scale(name: str) -> Parameter:
    return Parameter(name, np.exp, np.log, is_scale=True)


def _beta(name: str, least: float = 1e-3, most: float = 1e6) -> Parameter:
    """The coordinate is ln σ, for σ = 1/β."""
    return Parameter(name, lambda s: np.exp(-s), lambda beta: -np.log(beta), -math.log(most), -math.log(least))


class Family(ABC):
    title: str
    parameters: tuple[Parameter, ...]  # a scale first
    is_regular = True  # its likelihood is bounded and has one peak

    @abstractmethod
    def log_survival(self, y: Floats, theta: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, y: Floats, theta: Floats) -> Floats:
        """Of y, not of the age."""

    @abstractmethod
    def quantile(self, level: Floats, theta: Floats) -> Floats:
        """The y at which the cumulative hazard reaches this level."""

    def through(self, y: Floats, level: Floats, theta: Floats) -> Floats:
        """θ with its scale changed so that `quantile` is y. A column a point."""
        scales = np.array([[parameter.is_scale] for parameter in self.parameters])
        return np.asarray(theta + scales * (y - self.quantile(level, theta)))

    def has_mean(self, theta: Floats) -> bool:
        return True


class LocationScale(Family):
    """z = (y − μ)/σ has a standard distribution, and θ = (μ, ln σ)."""

    @abstractmethod
    def survival_terms(self, z: Floats) -> Terms: ...

    @abstractmethod
    def density_terms(self, z: Floats) -> Terms: ...

    @abstractmethod
    def standard_quantile(self, level: Floats) -> Floats: ...

    def log_survival(self, y: Floats, theta: Floats) -> Floats:
        return self.survival_terms((y - theta[0]) * np.exp(-theta[1]))[0]

    def log_density(self, y: Floats, theta: Floats) -> Floats:
        return np.asarray(self.density_terms((y - theta[0]) * np.exp(-theta[1]))[0] - theta[1])

    def quantile(self, level: Floats, theta: Floats) -> Floats:
        return np.asarray(theta[0] + np.exp(theta[1]) * self.standard_quantile(level))


class Weibull(LocationScale):
    """R = exp(−(t/η)^β)."""

    title = "Weibull"

    def __init__(self, shape: float | None = None) -> None:
        self.parameters = _scale("eta"), _beta("beta", shape, shape) if shape else _beta("beta")

    def survival_terms(self, z: Floats) -> Terms:
        log_survival = -np.exp(z)
        return log_survival, log_survival, log_survival

    def density_terms(self, z: Floats) -> Terms:
        log_survival = -np.exp(z)
        return z + log_survival, 1 + log_survival, log_survival

    def standard_quantile(self, level: Floats) -> Floats:
        return level


class Exponential(Weibull):
    """R = exp(−rate·t)."""

    title = "Exponential"

    def __init__(self) -> None:
        rate = Parameter("rate", lambda mu: np.exp(-mu), lambda rate: -np.log(rate), is_scale=True)
        self.parameters = rate, _beta("beta", 1.0, 1.0)


class Lognormal(LocationScale):
    """ln t is normal, with mean μ and standard deviation σ."""

    title = "Lognormal"
    parameters = (
        Parameter("mu", np.positive, np.positive, is_scale=True),
        Parameter("sigma", np.exp, np.log, math.log(1e-6), math.log(1e3)),
    )

    def survival_terms(self, z: Floats) -> Terms:
        log_survival = log_ndtr(-z)
        slope = np.exp(-0.5 * z * z - log_survival) / -math.sqrt(2 * math.pi)
        return log_survival, slope, -slope * (slope + z)

    def density_terms(self, z: Floats) -> Terms:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, np.full(z.shape, -1.0)

    def standard_quantile(self, level: Floats) -> Floats:
        return np.asarray(-ndtri_exp(-np.exp(level)))


class LogLogistic(LocationScale):
    """R = 1 / (1 + (t/scale)^β)."""

    title = "Log-logistic"
    parameters = _scale("scale"), _beta("beta")

    def survival_terms(self, z: Floats) -> Terms:
        failing = expit(z)
        return -np.logaddexp(0.0, z), -failing, failing * (failing - 1)

    def density_terms(self, z: Floats) -> Terms:
        log_survival, slope, bend = self.survival_terms(z)
        return z + 2 * log_survival, 1 + 2 * slope, 2 * bend

    def standard_quantile(self, level: Floats) -> Floats:
        return np.asarray(np.exp(level) + np.log(-np.expm1(-np.exp(level))))

    def has_mean(self, theta: Floats) -> bool:
        return bool(theta[1] < 0)


class Gamma(Family):
    """The density is proportional to t^(shape − 1) exp(−t/scale)."""

    title = "Gamma"
    parameters = _scale("scale"), Parameter("shape", np.exp, np.log, math.log(2e-2), math.log(1e4))

    def log_survival(self, y: Floats, theta: Floats) -> Floats:
        shape, x = np.broadcast_arrays(np.exp(theta[1]), np.exp(y - theta[0]))
        failing = gammainc(shape, x)
        found, late = np.log1p(-np.minimum(failing, 0.999)), failing > 0.999
        shape, x = shape[late], x[late]
        surviving = gammaincc(shape, x)
        # Where that underflows, the start of its continued fraction has all the digits needed.
        fraction = x + 1 - shape + (shape - 1) / (x + 3 - shape + 2 * (shape - 2) / (x + 5 - shape))
        far = shape * np.log(x) - x - gammaln(shape) - np.log(fraction)
        found[late] = np.where(surviving > 1e-300, np.log(surviving), far)
        return np.asarray(found)

    def log_density(self, y: Floats, theta: Floats) -> Floats:
        shape = np.exp(theta[1])
        return np.asarray(shape * (y - theta[0]) - np.exp(y - theta[0]) - gammaln(shape))

    def quantile(self, level: Floats, theta: Floats) -> Floats:
        shape, hazard = np.exp(theta[1]), np.exp(level)
        x = np.where(level < 0, gammaincinv(shape, -np.expm1(-hazard)), gammainccinv(shape, np.exp(-hazard)))
        return np.asarray(theta[0] + np.log(x))


WEIBULL = Weibull()


class ThresholdWeibull(Family):
    """R = exp(−((t − threshold)/η)^β), with β ≥ 1: below that the likelihood has no bound.

    The threshold's coordinate is −ln(1 − threshold / the first failure), which stretches the approach to that age.
    """

    title = "Weibull with a threshold"
    is_regular = False

    def __init__(self, first_failure: float, log_unit: float) -> None:
        self._first, age = math.exp(first_failure), math.exp(first_failure + log_unit)
        threshold = Parameter("threshold", lambda s: -age * np.expm1(-s), lambda t: -np.log1p(-t / age), 0.0, 14.0)
        self.parameters = _scale("eta"), _beta("beta", 1.0, 1e3), threshold

    def _beyond(self, y: Floats, theta: Floats) -> Floats:
        """ln(t − threshold)."""
        return np.asarray(np.log(np.maximum(np.exp(y) + self._first * np.expm1(-theta[2]), 0.0)))

    def log_survival(self, y: Floats, theta: Floats) -> Floats:
        return WEIBULL.log_survival(self._beyond(y, theta), theta)

    def log_density(self, y: Floats, theta: Floats) -> Floats:
        beyond = self._beyond(y, theta)
        return WEIBULL.log_density(beyond, theta) + y - beyond

    def quantile(self, level: Floats, theta: Floats) -> Floats:
        return np.asarray(np.log(np.exp(WEIBULL.quantile(level, theta)) - self._first * np.expm1(-theta[2])))

    def through(self, y: Floats, level: Floats, theta: Floats) -> Floats:
        return np.array([self._beyond(y, theta) - np.exp(theta[1]) * level, *theta[1:]])


class WeibullMixture(Family):
    """R = share·R₁ + (1 − share)·R₂: two populations of components, the shorter-lived first."""

    title = "Mixture of two Weibulls"
    is_regular = False

    def __init__(self, steepest: float = 1e6) -> None:
        first, second = ((_scale(f"eta_{number}"), _beta(f"beta_{number}", 0.05, steepest)) for number in "12")
        self.parameters = *first, *second, Parameter("share", expit, logit, -14.0, 14.0)

    def log_survival(self, y: Floats, theta: Floats) -> Floats:
        first, second = WEIBULL.log_survival(y, theta[:2]), WEIBULL.log_survival(y, theta[2:])
        failing = -expit(theta[4]) * np.expm1(first) - expit(-theta[4]) * np.expm1(second)
        return np.where(failing < 0.5, np.log1p(-failing), _mixed(first, second, theta[4]))

    def log_density(self, y: Floats, theta: Floats) -> Floats:
        return _mixed(WEIBULL.log_density(y, theta[:2]), WEIBULL.log_density(y, theta[2:]), theta[4])

    def quantile(self, level: Floats, theta: Floats) -> Floats:
        """It lies between the two populations' own. Newton's method in ln H, halving that range where it strays."""
        lower, upper = np.sort([WEIBULL.quantile(level, theta[:2]), WEIBULL.quantile(level, theta[2:])], axis=0)
        y = (lower + upper) / 2
        for _ in range(100):
            hazard = -self.log_survival(y, theta)
            excess = np.log(hazard) - level
            lower, upper = np.where(excess < 0, y, lower), np.where(excess < 0, upper, y)
            step = excess * hazard * np.exp(-self.log_density(y, theta) - hazard)
            inside = ((lower < y - step) & (y - step < upper)) | (np.abs(step) < 1e-9)
            step = np.where(inside, step, y - (lower + upper) / 2)
            y = y - step
            if np.abs(step).max() < 1e-10:
                break
        return np.asarray(y)


def _mixed(first: Floats, second: Floats, log_odds: Floats) -> Floats:
    return np.asarray(np.logaddexp(first + log_odds, second) - np.logaddexp(0.0, log_odds))


# A Weibull with a threshold is, once fitted, a plain one that begins later.
FAMILIES: dict[Name, Family] = {
    "weibull": WEIBULL,
    "lognormal": Lognormal(),
    "loglogistic": LogLogistic(),
    "gamma": Gamma(),
    "exponential": Exponential(),
    "weibull3": WEIBULL,
    "weibull_mixture": WeibullMixture(),
}
TITLES = {name: family.title for name, family in FAMILIES.items()} | {"weibull3": ThresholdWeibull.title}


def level_of(chance: Any) -> Floats:
    """ln H at this chance of having failed."""
    return np.asarray(np.log(-np.log1p(-np.asarray(chance, dtype=float))))


def limits_of(family: Family) -> tuple[Floats, Floats]:
    """The least and the greatest θ. The two are equal for a parameter that is fixed."""
    return np.array([parameter.lower for parameter in family.parameters]), np.array(
        [parameter.upper for parameter in family.parameters]
    )
