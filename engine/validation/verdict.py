"""The evidence in plain words, for an engineer with no statistician at hand."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.errors import Caveat
from engine.fitting import Fitted
from engine.validation.estimates import Estimates, Significance
from engine.validation.goodness import Goodness
from engine.validation.movement import Movement
from engine.validation.readings import Readings
from engine.validation.results import LEVEL, HypothesisTest
from engine.wording import in_words

Grade = Literal["sound", "use_with_care", "doubtful"]

# Failures for each estimated β and γ.
ADVISED_FAILURES = 10
SCANT_FAILURES = 3
FEWEST_FAILURES = 5  # in all
MANY_FAILURES = 300
HIGH_SHAPE = 5.0
HIGH_CORRELATION = 0.9
STRONG_REJECTION = 0.01
# Enough failures reject any model, so a departure must also have some size.
SIZEABLE_DISTANCE = 0.1  # Kolmogorov-Smirnov's
SIZEABLE_CHI_SQUARED = 0.1  # for each failure
# The fit's own warnings that it may misstate the risk, which no test of it can see.
MISSTATES_RISK = (
    "failures_left_out",
    "failures_without_mode",
    "no_transitions",
    "no_way_back",
    "separation",
    "faulty_records",
    "influential_record",
)

OPENINGS: dict[Grade, str] = {
    "sound": "The records show nothing against this model.",
    "use_with_care": "Use this model with care, and read its warnings.",
    "doubtful": "Do not rely on this model until its warnings are dealt with.",
}


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    summary: str
    warnings: list[Caveat]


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


def graded(
    failures: int, coefficients: int, warnings: list[Caveat], of_fit: list[Caveat], is_bad: bool, findings: list[str]
) -> Verdict:
    """The verdict on a model with these warnings from its evidence and from its fit. `findings` are sentences."""
    grade: Grade = "use_with_care" if warnings or any(each.code in MISSTATES_RISK for each in of_fit) else "sound"
    if is_bad or failures < max(FEWEST_FAILURES, SCANT_FAILURES * coefficients):
        grade = "doubtful"
    basis = f"It rests on {failures:,} failure{'' if failures == 1 else 's'}."
    return Verdict(grade, " ".join([OPENINGS[grade], basis, *findings]), warnings)


def fits_badly(
    kolmogorov_smirnov: HypothesisTest, z: HypothesisTest, chi_squared: Sequence[HypothesisTest], failures: int
) -> bool:
    sizeable = [
        (kolmogorov_smirnov, SIZEABLE_DISTANCE),
        (z, math.sqrt(SIZEABLE_CHI_SQUARED * failures)),
        *((test, SIZEABLE_CHI_SQUARED * failures) for test in chi_squared),
    ]
    return any(test.rejects(STRONG_REJECTION) and abs(test.statistic or 0.0) > size for test, size in sizeable)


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


def fit_in_words(kolmogorov_smirnov: HypothesisTest, z: HypothesisTest, others: Sequence[HypothesisTest]) -> str:
    tests = kolmogorov_smirnov, z, *others
    if z.reason:
        return "Its fit could not be tested."
    return f"{'A' if any(test.rejects() for test in tests) else 'No'} test of fit rejects it."


def on_size(failures: int, coefficients: int, remedy: str) -> Iterator[Caveat]:
    if failures < ADVISED_FAILURES * coefficients:
        yield Caveat(
            "few_failures",
            f"A model of this size needs about {ADVISED_FAILURES * coefficients} failures, and there are only "
            f"{failures}. Its estimates may be far off, and its tests can miss a poor fit. Add histories, or estimate "
            f"less: {remedy}.",
        )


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


def on_significance(covariates: Mapping[str, Significance]) -> Iterator[Caveat]:
    for name, tests in covariates.items():
        if (p_value := tests.likelihood_ratio.p_value) is not None and p_value >= LEVEL:
            yield Caveat(
                "covariate_not_significant",
                f"The model fits about as well without {name} (p = {p_value:.2g}), so its effect may be chance. Try "
                "leaving it out.",
            )


def on_surprising_sign(name: str, coefficient: float, trend: int) -> Iterator[Caveat]:
    # Most readings rise with wear, so that is assumed of one with no clear trend.
    if coefficient * (trend or 1) < 0:
        course = f", though it {'rises' if trend > 0 else 'falls'} over a life" if trend else ""
        yield Caveat(
            "surprising_sign",
            f"The model takes a {'higher' if coefficient < 0 else 'lower'} {name} as safer{course}. Unless that is "
            "physically right, leave it out: it can make a worn component look sound.",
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


def on_residuals(
    kolmogorov_smirnov: HypothesisTest, z: HypothesisTest, failures: int, first_remedy: str = ""
) -> Iterator[Caveat]:
    if z.reason:
        yield Caveat("fit_not_tested", f"The model's fit could not be tested. {z.reason}")
    named = {"Kolmogorov-Smirnov": kolmogorov_smirnov, "Z": z}
    if rejected := [f"{name} test, p = {test.p_value:.2g}" for name, test in named.items() if test.rejects()]:
        yield Caveat(
            "poor_fit",
            f"The failures do not fall where the model expects them ({'; '.join(rejected)}). Look for {first_remedy}a "
            "missing covariate, a reading that needs a transform, or failure modes that need a model each."
            f"{_perhaps_slight(failures)}",
        )


def _perhaps_slight(failures: int) -> str:
    with_many = " With so many failures even a slight departure is found: judge its size from the plots."
    return with_many if failures >= MANY_FAILURES else ""


def _on_fit(goodness: Goodness, failures: int) -> Iterator[Caveat]:
    yield from on_residuals(goodness.kolmogorov_smirnov, goodness.z, failures)
    if goodness.proportionality.rejects():
        each = goodness.proportionality_by_covariate
        which = in_words([name for name, test in each.items() if test.rejects()] or ["the covariates"])
        yield Caveat(
            "not_proportional",
            f"The effect of {which} changes with age (p = {goodness.proportionality.p_value:.2g}), and the model takes "
            f"it as constant. Derive a covariate for each range of age, or fit unlike assets apart."
            f"{_perhaps_slight(failures)}",
        )


def _on_movement(movement: Movement) -> Iterator[Caveat]:
    if names := movement.changing_with_age():
        yield Caveat(
            "transitions_change_with_age",
            f"The movement of {in_words(names)} between bands changes with age, so costs and remaining life may be "
            "off. Give the transitions `age_breaks`, or more of them.",
        )
    if names := [" with ".join(pair) for pair in movement.moving_together()]:
        yield Caveat(
            "covariates_move_together",
            f"Readings that the model moves separately depend on each other ({in_words(names)}), so costs and "
            "remaining life may be off. Make them `joint` in the transitions, or keep one of each pair.",
        )
