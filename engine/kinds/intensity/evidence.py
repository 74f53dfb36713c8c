"""All the evidence on one intensity model, and the verdict on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Progress, ignore_progress
from engine.catalogue import warning
from engine.errors import Caveat
from engine.evidence.hypothesis_tests import NORMAL_QUANTILE, Significance, chi_squared, not_made, score_test
from engine.evidence.residuals import Residuals, residuals_of
from engine.evidence.verdict import (
    Verdict,
    fit_in_words,
    fits_badly,
    graded,
    on_residuals,
    on_significance,
    on_size,
    on_surprising_sign,
)
from engine.kinds.intensity.estimates import ParameterEstimate
from engine.kinds.intensity.fit import IntensityFit, log_likelihood_without
from engine.kinds.intensity.form import COEFFICIENTS
from engine.kinds.intensity.goodness import IntensityGoodness, check_fit
from engine.kinds.phm.regression import Readings, describe_readings, on_outliers

_POSITIVE = "beta", "eta", "psi", "frailty_variance"


@dataclass(frozen=True)
class RangedEstimate(ParameterEstimate):
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Estimates:
    parameters: list[RangedEstimate]
    covariates: dict[str, Significance]  # each against having no effect, in any way or stratum
    aic: float
    bic: float  # its sample size is the number of failures


@dataclass(frozen=True, eq=False)
class Plots:
    residuals: Residuals


@dataclass(frozen=True, eq=False)
class IntensityEvidence:
    verdict: Verdict
    estimates: Estimates
    goodness_of_fit: IntensityGoodness
    readings: Readings
    plots: Plots


def gather_evidence(
    fit: IntensityFit, of_records: Sequence[Caveat] = (), progress: Progress = ignore_progress
) -> IntensityEvidence:
    """Nothing is refused: a test that cannot be made says why."""
    names, covariates = fit.model.form.covariates, {}
    for done, name in enumerate(names):
        progress(done / (len(names) + 1))
        covariates[name] = _significance(fit, name)
    bic = len(fit.estimates) * math.log(fit.sample.failed.sum()) - 2 * fit.log_likelihood
    estimates = Estimates([*map(_with_range, fit.estimates)], covariates, fit.aic, bic)
    (lives, goodness), readings = check_fit(fit), describe_readings(fit.sample.design)
    verdict = _verdict(fit, estimates, goodness, readings, [*of_records, *fit.caveats])
    return IntensityEvidence(
        verdict, estimates, goodness, readings, Plots(residuals_of(lives, fit.sample.sequences.asset))
    )


def _with_range(estimate: ParameterEstimate) -> RangedEstimate:
    """A positive parameter's interval is symmetric in its logarithm, and a share's is cut off at 0 and 1."""
    value, error = estimate.value, estimate.standard_error
    if error is None or not math.isfinite(error) or (estimate.name in _POSITIVE and value <= 0):
        return RangedEstimate(**vars(estimate), lower=None, upper=None)
    reach = NORMAL_QUANTILE * error * np.array([-1, 1])
    with np.errstate(over="ignore"):
        bounds = value * np.exp(reach / value) if estimate.name in _POSITIVE else value + reach
    lower, upper = (np.clip(bounds, 0.0, 1.0) if estimate.name == "epsilon" else bounds).tolist()
    return RangedEstimate(**vars(estimate), lower=lower, upper=upper)


def _significance(fit: IntensityFit, name: str) -> Significance:
    design = fit.sample.design
    columns = {design.names[column] for column in design.columns[name]}
    own = [position for position, parameter in enumerate(fit.model.parameters) if parameter.column in columns]
    wald = score_test(fit.model.theta[own], fit.covariance[np.ix_(own, own)])
    if (without := log_likelihood_without(fit, own)) is None:
        return Significance(wald, not_made("The model without this effect has no finite estimate to compare with."))
    return Significance(wald, chi_squared(max(2 * (fit.log_likelihood - without), 0.0), len(own)))


def _verdict(
    fit: IntensityFit, estimates: Estimates, goodness: IntensityGoodness, readings: Readings, caveats: list[Caveat]
) -> Verdict:
    failures = int(fit.sample.failed.sum())
    coefficients = max(len(fit.estimates) - 1, 1)  # beside one that sets the scale
    others = goodness.ageing, goodness.assets_alike
    said = {caveat.code for caveat in fit.caveats}
    warnings = [
        *(caveat for caveat in fit.caveats if caveat not in fit.sample.caveats),  # of the estimates, not the records
        *(
            caveat
            for caveat in on_size(failures, coefficients, "use fewer covariates or strata")
            if caveat.code not in said
        ),
        *on_outliers(readings),
        *on_significance(estimates.covariates),
        *_on_signs(fit, readings),
        *on_residuals(goodness.kolmogorov_smirnov, goodness.z, failures, "another preset or baseline, "),
        *_on_what_is_left(goodness),
    ]
    is_bad = fits_badly(goodness.kolmogorov_smirnov, goodness.z, [goodness.ageing], failures) or "local_maximum" in said
    findings = [
        *_repair_in_words(fit, estimates),
        *(
            f"{name} {'matters' if tests.likelihood_ratio.rejects() else 'is not shown to matter'}."
            for name, tests in estimates.covariates.items()
            if not tests.likelihood_ratio.reason
        ),
        fit_in_words(goodness.kolmogorov_smirnov, goodness.z, others),
    ]
    return graded(failures, coefficients, warnings, caveats, is_bad, findings)


def _on_signs(fit: IntensityFit, readings: Readings) -> Iterator[Caveat]:
    """For each measurement all of whose coefficients have one sign."""
    for name in readings.correlations:
        values = [
            estimate.value
            for estimate in fit.estimates
            if estimate.covariate == name and estimate.name in COEFFICIENTS.values()
        ]
        if len(set(np.sign(values))) == 1:
            yield from on_surprising_sign(name, values[0], readings.summary[name].trend)


def _on_what_is_left(goodness: IntensityGoodness) -> Iterator[Caveat]:
    if goodness.ageing.rejects():
        yield warning("trend_left_over", p_value=goodness.ageing.p_value)
    if goodness.assets_alike.rejects():
        yield warning("assets_differ", p_value=goodness.assets_alike.p_value)


def _repair_in_words(fit: IntensityFit, estimates: Estimates) -> Iterator[str]:
    form = fit.model.form
    if form.clock == "asset" and not form.setback and not form.strata:
        yield "It takes a repair to leave an asset as old as before."
    for estimate in estimates.parameters:
        if estimate.stratum or estimate.part:
            continue
        if estimate.name == "epsilon":
            likely = (
                "" if estimate.lower is None else f" (likely between {estimate.lower:.0%} and {estimate.upper:.0%})"
            )
            age = "the age gained since the last one" if form.setback == "age_reduction" else "the virtual age"
            yield f"A repair takes back {estimate.value:.0%} of {age}{likely}."
        elif estimate.name == "trend" and estimate.lower is not None and estimate.upper is not None:
            change = (
                "are not shown to change"
                if estimate.lower < 0 < estimate.upper
                else "get shorter"
                if estimate.value > 0
                else "get longer"
            )
            yield f"Lives {change} as an asset ages."
