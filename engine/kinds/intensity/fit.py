"""Fit the combined intensity by maximum likelihood."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress
from engine.catalogue import warning
from engine.errors import Caveat
from engine.histories import Histories
from engine.kinds.intensity.estimates import ParameterEstimate, estimates_of, listed
from engine.kinds.intensity.forecast import drift_of
from engine.kinds.intensity.form import Form
from engine.kinds.intensity.likelihood import Likelihood
from engine.kinds.intensity.model import IntensityModel
from engine.kinds.intensity.refusals import diverging, no_maximum, require_failures_everywhere, require_identifiable
from engine.kinds.intensity.sample import Sample, parameters_of, sample_of
from engine.numerics.newton import Ascent, Controls, Point, maximise

EDGE = 1e-6  # bounds lie this far inside, where derivatives are still finite
FAILURES_A_PARAMETER = 5  # with fewer, the fit is warned of
PILOT_ROWS, PILOT_FAILURES = 4_000, 50  # the least in a pilot fit: rows in all, and failures for each parameter
_LEAST_THINNING = 3  # a pilot on a larger share of the assets than one in so many saves too little
_RIVAL_PEAK = 10  # a pilot's peak this near its best, in log-likelihood, may still be the whole fleet's highest


@dataclass(frozen=True, eq=False)
class IntensityFit:
    model: IntensityModel
    estimates: list[ParameterEstimate]
    log_likelihood: float
    histories: Histories  # the lives used, in which `failed` marks the events counted
    expected_failures: float  # over the same time at risk, in an asset of average frailty
    caveats: list[Caveat]
    sample: Sample
    covariance: Floats  # of θ; 0 for a parameter on its bound

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.log_likelihood


def fit_intensity(
    histories: Histories, form: Form, tags: Mapping[int, str] | None = None, progress: Progress = ignore_progress
) -> IntensityFit:
    """Fit this form of intensity, or raise EngineError naming the parameters with no estimate. `tags` name assets."""
    tags = tags or {}
    sample = sample_of(histories, form)
    likelihood = Likelihood(sample, parameters_of(sample))
    require_failures_everywhere(likelihood, tags)
    best, caveats = _highest_peak(likelihood, tags, progress)

    covariance = np.zeros_like(best.point.information)
    inside = np.ix_(best.free, best.free)
    covariance[inside] = np.linalg.inv(best.point.information[inside])
    design = sample.design
    attributes = {name: design.levels.get(name, []) for name in form.covariates if name not in design.histories.names}
    oldest = float(sample.on_clock(sample.stop).max()) * sample.unit
    drift = drift_of(design.histories, design.knots)
    strata = {by: np.unique(stratum).tolist() for by, stratum in sample.strata.items()}
    model = IntensityModel(
        form, likelihood.parameters, best.point.theta, sample.unit, strata, attributes, drift, oldest
    )
    estimates, expected = estimates_of(model, covariance, tags), likelihood.expected_failures(best.point.theta)
    caveats = [*sample.caveats, *caveats, *_caveats(likelihood, best, tags)]
    return IntensityFit(model, estimates, best.point.value, design.histories, expected, caveats, sample, covariance)


def log_likelihood_without(fit: IntensityFit, dropped: Sequence[int]) -> float | None:
    """The peak on the same rows without the parameters at these positions; None if it then has none."""
    kept = np.delete(np.arange(len(fit.model.theta)), dropped)
    likelihood = Likelihood(fit.sample, [fit.model.parameters[position] for position in kept.tolist()])
    lower, upper = _bounds(likelihood)
    for start in fit.model.theta[kept], *_starts(likelihood):
        if (
            ascent := maximise(likelihood, np.clip(start, lower, upper), lower, upper, Controls())
        ).outcome == "maximum":
            return ascent.point.value
    return None


def _highest_peak(likelihood: Likelihood, tags: Mapping[int, str], progress: Progress) -> tuple[Ascent, list[Caveat]]:
    lower, upper = _bounds(likelihood)
    passes = 0

    def watched(theta: Floats) -> Point:
        nonlocal passes
        passes += 1
        progress(passes / (passes + 30))
        return likelihood(theta)

    starts = [np.clip(start, lower, upper) for start in _starts(likelihood)]
    ordinary = starts[0] + np.random.default_rng(0).uniform(0.02, 0.1, len(lower))
    if not (peaks := _pilot_peaks(likelihood, starts, lower, upper)):
        require_identifiable(likelihood, np.clip(ordinary, lower, upper), tags)
    ascents = _ascents(watched, peaks or starts, lower, upper)
    highest, peak = ascents[0], next((ascent for ascent in ascents if ascent.outcome == "maximum"), None)
    if highest is peak:
        return highest, []
    if peak is None:
        raise no_maximum(likelihood, highest.direction, tags)
    if highest.point.value < peak.point.value + 1e-6:
        return peak, []
    return peak, [warning("local_maximum", parameters=diverging(likelihood, highest.direction, tags))]


def _ascents(likelihood: Callable[[Floats], Point], starts: list[Floats], lower: Floats, upper: Floats) -> list[Ascent]:
    """The climb from each start, the highest first."""
    ascents = (maximise(likelihood, start, lower, upper, Controls()) for start in starts)
    return sorted(ascents, key=lambda ascent: -ascent.point.value)


def _pilot_peaks(likelihood: Likelihood, starts: list[Floats], lower: Floats, upper: Floats) -> list[Floats]:
    """Starts for a large fleet: the peaks of a pilot fit to some of its assets, a few steps from the whole fleet's.

    Empty where those assets do not settle the model. Where they do, it is identifiable.
    """
    sample = likelihood.sample
    every = min(len(sample.stop) // PILOT_ROWS, likelihood.failure_count // (PILOT_FAILURES * len(lower)))
    if every < _LEAST_THINNING or not (thinned := sample.thinned(every)).failed.any():
        return []
    ascents = _ascents(Likelihood(thinned, likelihood.parameters), starts, lower, upper)
    if ascents[0].outcome != "maximum":
        return []
    rivals = [
        ascent.point
        for ascent in ascents
        if ascent.outcome == "maximum" and ascent.point.value > ascents[0].point.value - _RIVAL_PEAK
    ]
    return list({round(point.value, 3): point.theta for point in rivals}.values())


def _bounds(likelihood: Likelihood) -> tuple[Floats, Floats]:
    sample = likelihood.sample
    lower, upper = np.full((2, len(likelihood.parameters)), [[-np.inf], [np.inf]])
    for position, parameter in enumerate(likelihood.parameters):
        if parameter.name == "epsilon":
            lower[position], upper[position] = 0.0, 1 - EDGE
        elif parameter.name == "frailty_variance":
            lower[position] = EDGE
        elif parameter.name == "tau" and sample.form.baseline != "log_linear":  # no virtual age is below 0
            rows = sample.strata[parameter.by] == parameter.stratum if parameter.by else slice(None)
            upper[position] = sample.on_clock(sample.start)[rows].min() - EDGE
    return lower, upper


def _starts(likelihood: Likelihood) -> Iterator[Floats]:
    """Starting values: a slowly rising intensity at the fleet's rate, and others where there may be several peaks."""
    sample, names = likelihood.sample, likelihood.form.parameter_names
    rate = likelihood.failure_count / (sample.stop - sample.start).sum() / max(len(sample.form.parts), 1)
    log_rate = float(np.log(rate))
    plain = {"beta": 0.4, "eta": log_rate / 1.5, "slope": 0.5, "intercept": log_rate - 0.5, "tau": -0.1}
    plain |= {"additive_intercept": log_rate - 1, "epsilon": 0.5, "frailty_variance": 0.3}
    others: list[dict[str, float]] = []
    if "additive_intercept" in names:
        others += [{"alpha": 0.5, "beta": 1.2, "slope": 2.0, "intercept": log_rate - 3}]
        others += [{"alpha": 0.5, "beta": -0.5, "slope": -1.0}, {"alpha": -0.5, "additive_intercept": log_rate - 3}]
    if "epsilon" in names or "tau" in names:
        others += [{"epsilon": 0.95, "tau": -1.0, "beta": 0.9}, {"epsilon": 0.9, "beta": -0.5, "slope": -0.5}]
    for changes in [{}, *others]:
        yield np.array([(plain | changes).get(parameter.name, 0.0) for parameter in likelihood.parameters])


def _caveats(likelihood: Likelihood, peak: Ascent, tags: Mapping[int, str]) -> Iterator[Caveat]:
    if held := [parameter for parameter, free in zip(likelihood.parameters, peak.free, strict=True) if not free]:
        yield warning("estimate_on_bound", parameters=listed(held, likelihood.form, tags))
    if likelihood.failure_count < FAILURES_A_PARAMETER * len(likelihood.parameters):
        message = (
            f"{likelihood.failure_count} failures are few for {len(likelihood.parameters)} parameters. The estimates "
            "are uncertain, and bounds on residual life, which take them as known, are too narrow."
        )
        yield Caveat("few_failures", message)
