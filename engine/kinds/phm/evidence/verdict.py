"""The evidence in plain words, for an engineer with no statistician at hand."""

from collections.abc import Iterator

from engine.catalogue import warning
from engine.errors import Caveat
from engine.evidence.verdict import (
    HIGH_SHAPE,
    Verdict,
    fit_in_words,
    fits_badly,
    graded,
    on_residuals,
    on_significance,
    on_size,
    on_surprising_sign,
    perhaps_slight,
)
from engine.kinds.phm.evidence.estimates import Estimates
from engine.kinds.phm.evidence.goodness import Goodness
from engine.kinds.phm.evidence.movement import Movement
from engine.kinds.phm.evidence.readings import Readings
from engine.kinds.phm.fitting import Fitted
from engine.wording import in_words

HIGH_CORRELATION = 0.9  # two covariates correlated beyond this get a warning


def reach_verdict(
    fitted: Fitted, estimates: Estimates, goodness: Goodness, movement: Movement, readings: Readings
) -> Verdict:
    failures = fitted.hazard.failures
    coefficients = max(len(estimates.gamma) + (estimates.beta.standard_error is not None), 1)
    warnings = [
        *on_size(failures, coefficients, "use fewer covariates, or fix the shape"),
        *_on_shape(estimates),
        *on_outliers(readings),
        *_on_covariates(estimates, readings),
        *_on_fit(goodness, failures),
        *_on_movement(movement),
    ]
    tests = goodness.kolmogorov_smirnov, goodness.z, [goodness.proportionality]
    findings = [_age_in_words(estimates), *_effects_in_words(estimates), fit_in_words(*tests)]
    return graded(failures, coefficients, warnings, fitted.caveats, fits_badly(*tests, failures), findings)


def _age_in_words(estimates: Estimates) -> str:
    beta = estimates.beta
    if beta.standard_error is None:
        return f"Its shape was fixed at {beta.value:.3g}."
    shape = f"(shape {beta.value:.2f}, likely between {beta.lower:.2f} and {beta.upper:.2f})"
    alike = "At equal readings, risk" if estimates.gamma else "Risk"
    if not estimates.shape.likelihood_ratio.rejects():
        return f"{alike} is not shown to change with age {shape}."
    return f"{alike} {'rises' if beta.value > 1 else 'falls'} with age {shape}."


def _effects_in_words(estimates: Estimates) -> Iterator[str]:
    for name, tests in estimates.covariates.items():
        if not tests.likelihood_ratio.rejects():
            yield f"{name} is not shown to matter."
        elif name in estimates.gamma:
            yield f"Risk {'rises' if estimates.gamma[name].value > 0 else 'falls'} as {name} rises."
        else:
            yield f"Risk differs by {name}."


def _on_shape(estimates: Estimates) -> Iterator[Caveat]:
    beta = estimates.beta
    if beta.standard_error is not None and beta.value > HIGH_SHAPE:
        yield Caveat(
            "high_shape",
            f"The shape is {beta.value:.3g}, and above {HIGH_SHAPE:g} is rare: the policy will go by age almost alone. "
            "Check that no planned replacements were booked as failures.",
        )
    if beta.value < 1 and estimates.shape.likelihood_ratio.rejects():
        yield Caveat(
            "falling_hazard",
            f"The shape is {beta.value:.3g}, so a new component is riskier than an old one in the same condition, and "
            "age is no reason to replace. Look for faults of fitting or run-in, or for unlike components in one fleet.",
        )


def on_outliers(readings: Readings) -> Iterator[Caveat]:
    for name, summary in readings.summary.items():
        if summary.outlier is not None:
            yield Caveat(
                "outlying_reading",
                f"{name} has a value of {summary.outlier:.6g}, where most lie near {summary.median:.6g}. One such "
                "value can hide or invent its whole effect. Correct it if it is wrong; if it is true, clip the "
                "covariate or take its logarithm.",
            )


def _on_covariates(estimates: Estimates, readings: Readings) -> Iterator[Caveat]:
    yield from on_significance(estimates.covariates)
    for name, row in readings.correlations.items():
        yield from on_surprising_sign(name, estimates.gamma[name].value, readings.summary[name].trend)
        if correlated := [other for other, value in row.items() if other > name and abs(value) > HIGH_CORRELATION]:
            yield Caveat(
                "correlated_readings",
                f"{name} says nearly the same as {in_words(correlated)} (correlation beyond {HIGH_CORRELATION:g}), so "
                "their separate effects are poorly known. One of them may do.",
            )


def _on_fit(goodness: Goodness, failures: int) -> Iterator[Caveat]:
    yield from on_residuals(goodness.kolmogorov_smirnov, goodness.z, failures)
    if goodness.proportionality.rejects():
        tests = goodness.proportionality_by_covariate
        which = in_words([name for name, test in tests.items() if test.rejects()] or ["the covariates"])
        yield Caveat(
            "not_proportional",
            f"The effect of {which} changes with age (p = {goodness.proportionality.p_value:.2g}), and the model takes "
            f"it as constant. Derive a covariate for each range of age, or fit unlike assets apart."
            f"{perhaps_slight(failures)}",
        )


def _on_movement(movement: Movement) -> Iterator[Caveat]:
    if names := movement.changing_with_age():
        yield warning("transitions_change_with_age", names=in_words(names))
    if names := [" with ".join(pair) for pair in movement.moving_together()]:
        yield warning("covariates_move_together", names=in_words(names))
