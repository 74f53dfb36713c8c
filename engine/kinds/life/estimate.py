"""A fitted life distribution, and the bounds on whatever is read from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from engine.arrays import Floats
from engine.errors import Caveat, EngineError
from engine.kinds.life.distribution import Distribution
from engine.kinds.life.families import Family, Name, level_of, limits_of
from engine.kinds.life.lifetimes import Lifetimes
from engine.kinds.life.likelihood import evaluate
from engine.numerics.newton import Point
from engine.numerics.profile import Profile, cut_short

_LEVELS = -30.0, 3.5  # of ln H; beyond them reliability is 1 or 0 to 13 digits


class Bounded(NamedTuple):
    """An estimate with its confidence bounds. Where the records set no bound, it is 0 or infinite."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Ranked:
    """How well one distribution fits, or why it could not be used."""

    distribution: Name
    parameters: dict[str, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    reason: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class LifeFit:
    """A life distribution fitted by maximum likelihood. Its bounds are worked out when they are asked for."""

    distribution: Name
    family: Family
    lives: Lifetimes
    point: Point
    binned_theta: Floats  # the peak for the binned lives, around which bounds are sought
    caveats: tuple[Caveat, ...] = ()
    ranking: list[Ranked] = field(default_factory=list)  # the best first; empty where the distribution was named

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        caveats = [caveat.code for caveat in self.caveats]
        return f"LifeFit({self.distribution}, {parameters}, failures={self.failures}, caveats={caveats})"

    @cached_property
    def parameters(self) -> dict[str, float]:
        names = [parameter.name for parameter in self.family.parameters][
            : 1 if self.distribution == "exponential" else None
        ]
        return {name: self._value(position, self.point.theta[position]) for position, name in enumerate(names)}

    @cached_property
    def life(self) -> Distribution:
        return Distribution(self.distribution, self.parameters)

    @property
    def failures(self) -> int:
        return self.lives.failures

    @property
    def log_likelihood(self) -> float:
        return self.point.value

    @property
    def estimated(self) -> list[int]:
        """The positions in θ of the parameters that were not fixed."""
        return [
            position for position, parameter in enumerate(self.family.parameters) if parameter.lower < parameter.upper
        ]

    @property
    def aic(self) -> float:
        return 2 * len(self.estimated) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Its sample size is the number of failures, as suspensions say little."""
        return len(self.estimated) * math.log(max(self.failures, 1)) - 2 * self.log_likelihood

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """From the observed information. None for a parameter that was fixed, or that rests at a limit."""
        errors, theta = dict.fromkeys(self.parameters, None) | dict[str, float | None](), self.point.theta
        free = [at for at in self.estimated if theta[at] > self.family.parameters[at].lower and self.failures]
        variances = np.linalg.inv(self.point.information[free][:, free]).diagonal()
        for at, variance in zip(free, variances.tolist(), strict=True):
            slope = (self._value(at, theta[at] + 1e-6) - self._value(at, theta[at] - 1e-6)) / 2e-6
            errors[self.family.parameters[at].name] = abs(slope) * math.sqrt(variance)
        return errors

    def interval(self, parameter: str, confidence: float = 0.95) -> Bounded:
        """One of the `parameters`, with its bounds. Both bounds of a fixed one are its value."""
        if parameter not in self.parameters:
            message = f"There is no parameter '{parameter}'. This distribution has {', '.join(self.parameters)}."
            raise EngineError("unknown_parameter", message)
        at, value = list(self.parameters).index(parameter), self.parameters[parameter]
        if at not in self.estimated:
            return Bounded(value, value, value)
        if self._is_weibayes:
            moves = self._weibayes_moves(confidence) * math.exp(self.point.theta[1])
        else:
            moves = self._moves(np.positive, self.binned_theta, at, *limits_of(self.family), confidence)
        reached = np.maximum(self.point.theta[at] + moves, 0.0 if parameter == "threshold" else -math.inf)
        return Bounded(value, *sorted(self._value(at, end) for end in reached))

    def b_life(self, percent: float, confidence: float = 0.95) -> Bounded:
        """The age by which this percentage of components have failed, with its bounds."""
        if not 0 < percent < 100:
            raise EngineError("invalid_percent", f"A B-life needs a percentage between 0 and 100, not {percent:g}.")
        level = level_of([percent / 100])
        with np.errstate(all="ignore"):
            y, binned = (self.family.quantile(level, theta)[0] for theta in (self.point.theta, self.binned_theta))
            if self._is_weibayes:
                moves = self._weibayes_moves(confidence) * math.exp(self.point.theta[1])
            else:
                moves = self._moves_through(lambda psi: (psi, level), binned, (-math.inf, math.inf), confidence)
            return Bounded(*np.exp(self.lives.log_unit + y + np.append(0.0, moves)).tolist())

    def reliability(self, age: float, confidence: float = 0.95) -> Bounded:
        """The chance that a new component survives to this age, with its bounds."""
        if not 0 < age < math.inf:
            raise EngineError("invalid_age", f"Reliability needs a finite age above 0, not {age:g}.")
        y = np.array([math.log(age) - self.lives.log_unit])
        with np.errstate(all="ignore"):
            level, binned = (
                np.log(-self.family.log_survival(y, theta))[0] for theta in (self.point.theta, self.binned_theta)
            )
            if self._is_weibayes:
                levels = level - self._weibayes_moves(confidence)
            elif self.distribution != "weibull3" and _LEVELS[0] < binned < _LEVELS[1]:
                levels = level + self._moves_through(lambda psi: (y, psi), binned, _LEVELS, confidence)[::-1]
            else:
                levels = self._levels_by_b_lives(age, confidence)
            value, lower, upper = np.exp(-np.exp(np.append(level, levels))).tolist()
        return Bounded(value, min(lower, value), max(upper, value))

    def _levels_by_b_lives(self, age: float, confidence: float) -> Floats:
        """The ln H at which each bound on the B-life meets this age. Slower, but it needs no R between 0 and 1."""
        found = []
        for side in 1, 2:
            below, above = -16.0, 3.0
            for _ in range(12):
                middle = (below + above) / 2
                is_later = self.b_life(-100 * math.expm1(-math.exp(middle)), confidence)[side] > age
                below, above = (below, middle) if is_later else (middle, above)
            found.append(above if side == 1 else below)
        return np.array([math.inf if found[0] == 3.0 else found[0], -math.inf if found[1] == -16.0 else found[1]])

    def _value(self, position: int, coordinate: float) -> float:
        parameter = self.family.parameters[position]
        with np.errstate(over="ignore"):
            return float(parameter.value(coordinate + parameter.is_scale * self.lives.log_unit))

    @property
    def _is_weibayes(self) -> bool:
        return self.distribution == "weibull" and len(self.estimated) == 1 and not len(self.lives.windows.counts)

    def _weibayes_moves(self, confidence: float) -> Floats:
        """From β ln η to its bounds, by those on the mean of a Poisson count. With no failures there is only one."""
        failures, tail = self.failures, _tail(confidence)
        if not failures:
            return np.array([-math.log(-math.log(2 * tail)), math.inf])
        return np.asarray(np.log(failures / gammaincinv([failures + 1, failures], [1 - tail, tail])))

    def _moves_through(
        self,
        place: Callable[[Floats], tuple[Floats, Floats]],
        psi: float,
        limits: tuple[float, float],
        confidence: float,
    ) -> Floats:
        """`_moves` for a ψ that takes the scale's place in θ. It sets a `place`, y and ln H, for the curve to pass."""

        def theta_of(phi: Floats) -> Floats:
            return self.family.through(
                *place(phi[0]), np.vstack([np.full(phi.shape[1], self.binned_theta[0]), phi[1:]])
            )

        lower, upper = limits_of(self.family)
        lower[0], upper[0] = limits
        return self._moves(theta_of, np.append(psi, self.binned_theta[1:]), 0, lower, upper, confidence)

    def _moves(
        self,
        theta_of: Callable[[Floats], Floats],
        phi: Floats,
        at: int,
        lower: Floats,
        upper: Floats,
        confidence: float,
    ) -> Floats:
        """From the estimate of one coordinate of φ to its two likelihood-ratio bounds."""
        likelihood, chance = partial(evaluate, self.family, self.lives.binned), 1 - _tail(confidence)
        if self.family.is_regular:
            found = Profile(likelihood, theta_of, phi, at, lower, upper, self._log_prior).bounds(ndtri(chance))
        else:  # r* needs a likelihood with one smooth peak, so Student's quantile allows for few failures instead
            quantile = stdtrit(max(self.failures - len(phi), 1), chance)
            found = Profile(likelihood, theta_of, phi, at, lower, upper, None).bounds(quantile)
        return np.asarray(np.array(found) - phi[at])

    def _log_prior(self, theta: Floats) -> float:
        """1/σ is flat in θ. A gamma's shape acts as 1/σ does among early failures."""
        return float(self._cut_short * (theta[1] if self.distribution == "gamma" else -theta[1]))

    @cached_property
    def _cut_short(self) -> float:
        exact, windows = self.lives.binned.exact, self.lives.binned.windows
        y, counts = np.append(exact.y, windows.upper), np.append(exact.counts, windows.counts)
        last = max(ages.max(initial=-math.inf) for ages in (self.lives.exact.y, self.lives.windows.upper))
        hazard = -counts @ self.family.log_survival(y, self.binned_theta) / self.failures
        return cut_short(float(hazard), bool((self.lives.suspensions.y <= last).all()))


def _tail(confidence: float) -> float:
    if not 0.5 <= confidence < 1:
        raise EngineError("invalid_confidence", f"confidence is {confidence:g}. Give one from 0.5 to 1, such as 0.95.")
    return (1 - confidence) / 2
