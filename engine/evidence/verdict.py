"""A model's grade, and the warnings from its evidence that several kinds share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.catalogue import MISSTATES_RISK, warning
from engine.errors import Caveat
from engine.evidence.hypothesis_tests import LEVEL, HypothesisTest, Significance

Grade = Literal["sound", "use_with_care", "doubtful"]
# Failures for each estimated β and γ.
ADVISED_FAILURES = 10
SCANT_FAILURES = 3
FEWEST_FAILURES = 5  # in all
MANY_FAILURES = 300  # from here, a warning of poor fit adds that the departure may be slight
HIGH_SHAPE = 5.0  # a Weibull shape above this is rare, and gets a warning
STRONG_REJECTION = 0.01  # the p-value below which a test of fit can make a model doubtful
# Enough failures reject any model, so a departure must also have some size.
SIZEABLE_DISTANCE = 0.1  # Kolmogorov-Smirnov's
SIZEABLE_CHI_SQUARED = 0.1  # for each failure
OPENINGS: dict[Grade, str] = {
    "sound": "The records show nothing against this model.",
    "use_with_care": "Use this model with care, and read its warnings.",
    "doubtful": "Do not rely on this model until its warnings are dealt with.",
}
SHAPES = 1e-3, 1e6  # a β that leaves this range is on its way to 0 or to infinity


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    summary: str
    warnings: list[Caveat]


def graded(
    failures: int, coefficients: int, warnings: list[Caveat], of_fit: list[Caveat], is_bad: bool, findings: list[str]
) -> Verdict:
    """The verdict on a model with these warnings from its evidence and from its fit. `findings` are sentences."""
    grade: Grade = "use_with_care" if warnings or any(caveat.code in MISSTATES_RISK for caveat in of_fit) else "sound"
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


def on_significance(covariates: Mapping[str, Significance]) -> Iterator[Caveat]:
    for name, tests in covariates.items():
        if (p_value := tests.likelihood_ratio.p_value) is not None and p_value >= LEVEL:
            yield warning("covariate_not_significant", name=name, p_value=p_value)


def on_surprising_sign(name: str, coefficient: float, trend: int) -> Iterator[Caveat]:
    # Most readings rise with wear, so that is assumed of one with no clear trend.
    if coefficient * (trend or 1) < 0:
        course = f", though it {'rises' if trend > 0 else 'falls'} over a life" if trend else ""
        yield Caveat(
            "surprising_sign",
            f"The model takes a {'higher' if coefficient < 0 else 'lower'} {name} as safer{course}. Unless that is "
            "physically right, leave it out: it can make a worn component look sound.",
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
            f"{perhaps_slight(failures)}",
        )


def perhaps_slight(failures: int) -> str:
    with_many = " With so many failures even a slight departure is found: judge its size from the plots."
    return with_many if failures >= MANY_FAILURES else ""
