"""The combined intensity of one part (Vlok 2001, equations 3.12 and 3.29), from its small parts.

    λ = ψ · g(ψ·v) · exp(γ·z + trend·t) + exp(α₀ + α·z)

t is the asset's total age. v is the virtual age: the life's own age plus a head start, which the clock and the setback
decide. Every parameter enters through a predictor, a sum that is linear in the parameters:

    shape    ln β, or the log-linear slope         factor    γ·z, plus the log-linear intercept
    pace     ln ψ + ω·z − ln η                     additive  α₀ + α·z
    odds     log_odds·z                            tau, epsilon, trend
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import roots_sh_legendre

from engine.arrays import Bools, Floats, Ints
from engine.histories.sequences import Sequences
from engine.kinds.intensity.autodiff import Jet, Numbers
from engine.kinds.intensity.form import Baseline, Form

Predictors = Mapping[str, Jet]  # one that is left out is switched off

NEW = 1e-100  # stands for a virtual age of 0, whose logarithm is needed
_NODES, _WEIGHTS = roots_sh_legendre(6)  # Gauss's rule on [0, 1]


def log_intensity(baseline: Baseline, predictors: Predictors, head_start: Jet, origin: Numbers, age: Floats) -> Jet:
    """ln λ at this age of a life that began at the asset's total age `origin`."""
    virtual = head_start + age
    if baseline == "log_linear":
        value = _log_rate(predictors) + _slope(predictors) * virtual
    else:
        log_age = virtual.at_least(NEW).log()
        power = _log_power(predictors, log_age)
        value = (power if baseline == "power_law" else power - power.softplus()) - log_age
        value = value + _plus(predictors["shape"], predictors, "factor")
    if "trend" in predictors:
        value = value + predictors["trend"] * (origin + age)
    if "additive" in predictors:
        value = value + (predictors["additive"] - value).softplus()
    return value


def cumulative_intensity(
    baseline: Baseline, predictors: Predictors, head_start: Jet, origin: Numbers, start: Floats, stop: Floats
) -> Jet:
    """The cumulative intensity ∫ λ from `start` to `stop`, which is the expected number of failures."""
    return cumulative_from(baseline, predictors, head_start, origin, start)(stop)


def cumulative_from(
    baseline: Baseline, predictors: Predictors, head_start: Jet, origin: Numbers, start: Numbers
) -> Callable[[Floats], Jet]:
    """∫ λ from `start` as a function of the age at which it stops. What does not depend on that is computed once."""
    since_start, trend = _baseline_since(baseline, predictors, head_start, start), predictors.get("trend")
    # Constant factors are applied last, so that assets which differ only in these share the quadrature.
    log_factor = trend * origin if trend else Jet(0.0)
    factor = (log_factor if baseline == "log_linear" else _plus(log_factor, predictors, "factor")).exp()

    def until(stop: Floats) -> Jet:
        total, length = since_start(stop), stop - start
        if trend:  # by parts, because the baseline may be infinite at age 0 and its integral is not
            ages = start + length * _NODES.reshape(-1, *[1] * max(np.ndim(total.value), np.ndim(trend.value)))
            mean = (since_start(ages) * (trend * ages).exp()).weighted_sum(_WEIGHTS)
            total = total * (trend * stop).exp() - mean * (trend * length)
        total = total * factor
        return total + predictors["additive"].exp() * length if "additive" in predictors else total

    return until


def head_starts(form: Form, predictors: Predictors, sequences: Sequences, lives: Ints) -> Jet:
    """The virtual age of these lives when their own age is 0."""
    origin: Floats = sequences.origin[lives]
    if "epsilon" not in predictors:
        whole = Jet(origin if form.clock == "asset" else 0.0)
        return whole - predictors["tau"] if "tau" in predictors else whole
    kept = predictors["epsilon"] * -1.0 + 1.0
    if form.setback == "age_reduction":  # a repair takes back a fraction ε of the age gained since the last one
        first: Floats = sequences.origin[lives - sequences.earlier_lives[lives]]
        gained: Floats = origin - first
        return kept * gained + first
    earliest = int(lives.min() - sequences.earlier_lives[lives.min()])
    span = slice(earliest, lives.max() + 1)
    return _set_back(kept, sequences.origin[span], sequences.earlier_lives[span] > 0).take(lives - earliest)


def _set_back(kept: Jet, origin: Floats, repaired: Bools) -> Jet:
    """Virtual ages if a repair takes back part of the whole: vᵢ = kept·(vᵢ₋₁ + the last life), summed by doubling."""
    carried = kept * repaired.astype(float)
    virtual = carried * np.diff(origin, prepend=0.0) + np.where(repaired, 0.0, origin)
    reach, longest = 1, np.diff(np.flatnonzero(~repaired), append=len(origin)).max()
    while reach < longest:
        earlier = np.maximum(np.arange(len(origin)) - reach, 0)
        virtual, carried = virtual + carried * virtual.take(earlier), carried * carried.take(earlier)
        reach *= 2
    return virtual


def _baseline_since(
    baseline: Baseline, predictors: Predictors, head_start: Jet, start: Floats
) -> Callable[[Floats], Jet]:
    """The baseline's integral from `start` to any age."""
    if baseline == "log_linear":
        slope = _slope(predictors)
        at_start = slope * (head_start + start) + _log_rate(predictors)
        return lambda age: (at_start + (slope * (age - start)).log_mean_exp()).exp() * (age - start)

    def from_new(age: Floats) -> Jet:
        power = _log_power(predictors, (head_start + age).at_least(NEW).log())
        return power.exp() if baseline == "power_law" else power.softplus()

    by_start = from_new(start)
    return lambda age: from_new(age) - by_start


def _log_power(predictors: Predictors, log_age: Jet) -> Jet:
    """ln (ψv/η)^β: the power law's cumulative intensity, and the log-logistic's odds of failure."""
    return _plus(predictors["shape"].exp() * (log_age + predictors["pace"]), predictors, "odds")


def _slope(predictors: Predictors) -> Jet:
    return predictors["shape"] * predictors["pace"].exp() if "pace" in predictors else predictors["shape"]


def _log_rate(predictors: Predictors) -> Jet:
    return _plus(predictors["factor"], predictors, "pace")


def _plus(value: Jet, predictors: Predictors, name: str) -> Jet:
    return value + predictors[name] if name in predictors else value
