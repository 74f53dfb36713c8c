"""From intervals to estimates in the caller's own units."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Bools, Floats, Progress, ignore_progress
from engine.errors import Caveat, EngineError
from engine.evidence.verdict import SHAPES
from engine.histories import Intervals
from engine.kinds.phm.hazard.firth import penalised
from engine.kinds.phm.hazard.likelihood import BETA, GAMMA, Likelihood, evaluate, prepare
from engine.kinds.phm.hazard.refusals import (
    explain_no_maximum,
    require_distinct_covariates,
    require_failures,
    separating,
)
from engine.numerics.newton import Ascent, Controls, Point, maximise
from engine.wording import in_words

LARGEST_COVARIATE = 1e140  # squares must not overflow


@dataclass(frozen=True, eq=False)
class WeibullFit:
    """The estimates of h(t, z) = (β/η) (t/η)^(β−1) exp(γ·z), equation 6 of Banjevic et al. (2001)."""

    beta: float
    log_eta: float
    gamma: Floats
    covariance_with_log_eta: Floats  # of (β, ln η, γ…); a fixed β has zeros
    log_likelihood: float
    failures: int
    caveats: tuple[Caveat, ...] = ()
    separating: tuple[str, ...] = ()  # the covariates that separate the failures; if any, the estimates are Firth's

    @property
    def eta(self) -> float:
        """The scale η. It is infinite or 0 where a covariate lies so far from zero that only `log_eta` can hold it."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_eta))

    @property
    def covariance(self) -> Floats:
        """The covariance of (β, η, γ…), from the observed information."""
        slopes = np.ones(len(self.gamma) + 2)
        slopes[1] = self.eta
        with np.errstate(over="ignore", invalid="ignore"):
            return self.covariance_with_log_eta * np.outer(slopes, slopes)

    @property
    def shape_is_fixed(self) -> bool:
        return bool(self.covariance_with_log_eta[0, 0] == 0)


def fit_weibull_phm(
    start: ArrayLike,
    stop: ArrayLike,
    failed: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    names: Iterable[object] | None = None,
    shape: float | None = None,
    firth: bool = False,
) -> WeibullFit:
    """Fit a Weibull proportional hazards model by maximum likelihood, in any units.

    A row is an interval of one life, from age `start` to age `stop`, over which its `covariates` (a column each) were
    constant. `failed` says whether the life ended in failure at `stop`. A life whose first row starts above 0 entered
    late. `names` are for messages, by default a data frame's own, and `shape` fixes β. With `firth`, a covariate that
    separates the failures is fitted by Firth's penalty, with a caveat.

    Raises EngineError, naming the cause, where the input is wrong or no finite estimate exists.
    """
    intervals = _checked(start, stop, failed, covariates)
    columns = intervals.covariates.shape[1]
    if names is None:
        names = getattr(covariates, "columns", (f"covariate {column}" for column in range(columns)))
    labels = [names] if isinstance(names, str) else [str(name) for name in names]
    if len(labels) != columns:
        raise EngineError("invalid_intervals", f"There are {len(labels)} names for {columns} covariates.")
    caveats = []
    if (at_zero := intervals.stop == 0).any():
        if count := int(intervals.failed[at_zero].sum()):
            message = f"Failures at age 0 were left out, since a Weibull life cannot end there: {count}."
            caveats.append(Caveat("failure_at_age_zero", message))
        intervals = intervals.rows(~at_zero)
    if count := int((intervals.failed & (intervals.start == intervals.stop)).sum()):
        message = f"Failures at the very age their row starts were counted, with no time at risk: {count}."
        caveats.append(Caveat("failure_at_entry", message))
    fit = fit_intervals(intervals, labels, shape, firth=firth)
    return replace(fit, caveats=(*caveats, *fit.caveats))


def fit_intervals(
    intervals: Intervals,
    names: Sequence[str],
    shape: float | None = None,
    progress: Progress = ignore_progress,
    *,
    firth: bool = True,
) -> WeibullFit:
    """Fit the Weibull model to intervals that are known to be well formed, and that may have failure windows."""
    if shape is not None and not SHAPES[0] <= shape <= SHAPES[1]:
        raise EngineError("invalid_shape", f"A fixed shape must lie between {SHAPES[0]:g} and {SHAPES[1]:g}.")
    require_failures(intervals, shape is None)
    likelihood = prepare(intervals)
    require_distinct_covariates(likelihood, names)
    theta, free = np.zeros(len(names) + 2), np.ones(len(names) + 2, dtype=bool)
    theta[BETA], free[BETA] = shape or 1.0, shape is None
    ascent = maximise_weibull(likelihood, theta, free, progress)
    if ascent.outcome == "maximum":
        return _in_own_units(likelihood, ascent.point, free)
    if firth and (blamed := separating(ascent, theta, names)):
        # A flag that predicts every failure can leave the shape unidentified, so a fixed shape is tried next.
        for estimated in [free] if shape else [free, np.arange(len(free)) != BETA]:
            # The unpenalised ascent is quicker, and passes near Firth's estimates, so it gives the starting point.
            near = maximise_weibull(likelihood, theta, estimated, near_enough=lambda _, gain: gain < 2)
            start = near.point.theta if near.outcome == "maximum" else theta
            again = maximise_weibull(likelihood, start, estimated, penalise=estimated)
            if again.outcome == "maximum":
                fit = _in_own_units(likelihood, evaluate(likelihood, again.point.theta), estimated)
                return replace(fit, caveats=(_separation(blamed, estimated is not free),), separating=tuple(blamed))
    raise explain_no_maximum(ascent, theta, names)


def _separation(names: list[str], shape_is_lost: bool) -> Caveat:
    shape = " The shape then has no estimate, and is fixed at 1." if shape_is_lost else ""
    message = (
        f"The values of {in_words(names)} separate the failures from the rest perfectly, so the records set no limit "
        f"to the effect. It was fitted by Firth's penalty: trust its direction, but not its size.{shape} Check that "
        "these values were known before the failures, and not written down because of them."
    )
    return Caveat("separation", message)


def _in_own_units(likelihood: Likelihood, peak: Point, free: Bools) -> WeibullFit:
    # a + β (ln t − centre) + γ·(z − centre) = β (ln t − ln η) + γ·z
    a, beta = peak.theta[:2]
    centre, scale = likelihood.centre, likelihood.scale
    gamma = peak.theta[GAMMA] / scale[GAMMA]
    offset = (gamma @ centre[GAMMA] - a) / beta
    jacobian = np.diag(1 / scale)  # of (β, ln η, γ…) by θ, for the delta method
    jacobian[0] = np.eye(len(free))[BETA]
    jacobian[1] = np.concatenate([[-1.0, -offset], centre[GAMMA] / scale[GAMMA]]) / beta
    covariance = jacobian[:, free] @ np.linalg.solve(peak.information[free][:, free], jacobian[:, free].T)
    log_eta, covariance = float(centre[BETA] + offset), (covariance + covariance.T) / 2
    return WeibullFit(float(beta), log_eta, gamma, covariance, peak.value, likelihood.failure_count)


def maximise_weibull(
    likelihood: Likelihood,
    theta: Floats,
    free: Bools,
    progress: Progress = ignore_progress,
    near_enough: Callable[[float, float], bool] | None = None,
    penalise: Bools | None = None,
) -> Ascent:
    """Maximise l over the `free` parameters, from `theta`. With exact failure ages l is concave.

    `penalise` adds Firth's penalty on those parameters.
    """
    passes, failures = itertools.count(), likelihood.failure_count

    def watched(theta: Floats) -> Point:
        progress(1 - 0.7 ** next(passes))
        return evaluate(likelihood, theta) if penalise is None else penalised(likelihood, theta, penalise)

    def diverged(theta: Floats) -> bool:
        return not SHAPES[0] <= theta[BETA] <= SHAPES[1] or bool((np.abs(theta[GAMMA]) > 1e12).any())

    controls = Controls(
        iterations=200,
        tolerance=1e-6 if penalise is None else 1e-5,  # the penalty's gradient has fewer digits
        longest_step=np.append(np.inf, np.full(len(theta) - 1, 2.0)),  # `evaluate` chooses a itself
        backtrack=2.0,
        final_gain=np.inf,
        stalled_gain=1e-10 * failures,
        flat=1e-11,
        least_eigenvalue=1e-13,
        least_scale=1e-10,
        rounding=lambda size: 1e-12 * (size + failures),
        positive=BETA,
        diverged=diverged,
        near_enough=near_enough,
    )
    return maximise(watched, theta, np.where(free, -np.inf, theta), np.where(free, np.inf, theta), controls)


def _checked(start: ArrayLike, stop: ArrayLike, failed: ArrayLike, covariates: ArrayLike | None) -> Intervals:
    try:
        starts, stops, flags = np.asarray(start, dtype=float), np.asarray(stop, dtype=float), np.asarray(failed)
        flags = flags if flags.dtype == bool else flags.astype(float)
        values = np.asarray([] if covariates is None else covariates, dtype=float)
    except (TypeError, ValueError) as error:
        raise EngineError("invalid_intervals", f"The intervals must be arrays of numbers: {error}.") from None
    if values.ndim == 1:
        values = values[:, None] if values.size else np.empty((stops.size, 0))
    if not (stops.ndim == 1 and values.ndim == 2 and starts.shape == stops.shape == flags.shape == values.shape[:1]):
        raise EngineError(
            "invalid_intervals",
            "start, stop, failed and covariates must each have a row an interval, but their shapes are "
            f"{starts.shape}, {stops.shape}, {flags.shape} and {values.shape}.",
        )
    rules = {
        "start must be a finite age, 0 or more": (starts >= 0) & (starts < math.inf),
        "stop must be a finite age, no less than start": (stops >= starts) & (stops < math.inf),
        "failed must be true or false": (flags == 0) | (flags == 1),
    }
    if not -LARGEST_COVARIATE < values.min(initial=0.0) <= values.max(initial=0.0) < LARGEST_COVARIATE:
        rules["covariates must be finite, with blanks filled"] = (np.abs(values) < LARGEST_COVARIATE).all(axis=1)
    for rule, kept in rules.items():
        if not kept.all():
            raise EngineError("invalid_intervals", f"In row {np.argmin(kept)} (counting from 0), {rule}.")
    return Intervals(starts, stops, flags.astype(bool, copy=False), values)
