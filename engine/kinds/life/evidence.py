"""All the evidence on a fitted life distribution: its bounds, its rivals, its plots and a verdict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Progress, evenly, ignore_progress, stage
from engine.catalogue import warning
from engine.errors import Caveat
from engine.evidence.hypothesis_tests import Estimate, HypothesisTest
from engine.evidence.verdict import (
    FEWEST_FAILURES,
    OPENINGS,
    SCANT_FAILURES,
    SIZEABLE_CHI_SQUARED,
    STRONG_REJECTION,
    Grade,
    Verdict,
)
from engine.kinds.life.caveats import distinct_ages
from engine.kinds.life.estimate import Bounded, LifeFit, Ranked
from engine.kinds.life.goodness import check_fit
from engine.kinds.life.nonparametric import recorded_survival
from engine.kinds.life.ranking import CLEARLY, rank

_DRAWN = 0.01, 0.1, 0.3, 1.0, 2.0, 5.0, 10.0, 20.0, 35.0, 50.0, 70.0, 90.0, 99.0  # the B-lives that make the band


@dataclass(frozen=True, eq=False)
class Recorded:
    """The chance of having failed by each age, by the records alone."""

    age: Floats
    failed: Floats
    position: Floats  # at which to plot it: at an exact age, halfway up its step


@dataclass(frozen=True, eq=False)
class LifeEvidence:
    verdict: Verdict
    estimates: dict[str, Estimate]
    goodness_of_fit: HypothesisTest
    ranking: list[Ranked]
    b_lives: dict[float, Bounded]  # by percentage: those asked for, and those of the band
    recorded: Recorded


def gather_evidence(
    fit: LifeFit,
    percents: Sequence[float],
    confidence: float,
    of_records: Sequence[Caveat] = (),
    progress: Progress = ignore_progress,
) -> LifeEvidence:
    """`of_records` are the caveats on the records that may make the fit misstate the risk."""
    ranking = fit.ranking or (rank(fit.lives, stage(progress, 0.0, 0.5))[1] if fit.failures else [])
    b_lives, wanted = dict[float, Bounded](), sorted({*_DRAWN, *percents})
    for percent in wanted:
        progress(0.5 + 0.5 * len(b_lives) / len(wanted))
        b_lives[percent] = fit.b_life(percent, confidence)
    estimates = {name: Estimate(value) for name, value in fit.parameters.items()}
    for position, (name, error) in enumerate(fit.standard_errors.items()):
        if position in fit.estimated:
            value, lower, upper = fit.interval(name, confidence)
            estimates[name] = Estimate(value, error, lower, upper)
    goodness = check_fit(fit.life, fit.lives, len(fit.estimated))
    warnings = [*fit.caveats, *_on_fit(fit, goodness), *_on_rivals(fit, ranking), *_on_shape(fit, estimates)]
    grade: Grade = "use_with_care" if warnings or of_records else "sound"
    if _is_doubtful(fit, goodness):
        grade = "doubtful"
    summary = f"{OPENINGS[grade]} {_basis(fit)} {_in_words(b_lives[10.0], confidence)}"
    return LifeEvidence(Verdict(grade, summary, warnings), estimates, goodness, ranking, b_lives, _recorded(fit))


def _is_doubtful(fit: LifeFit, goodness: HypothesisTest) -> bool:
    estimated, failures = len(fit.estimated), fit.failures
    fits_badly = goodness.rejects(STRONG_REJECTION) and (goodness.statistic or 0.0) > SIZEABLE_CHI_SQUARED * failures
    is_scant = failures < max(FEWEST_FAILURES, SCANT_FAILURES * estimated)
    return fits_badly or is_scant or (estimated > 1 and distinct_ages(fit) <= estimated)


def _on_fit(fit: LifeFit, goodness: HypothesisTest) -> Iterator[Caveat]:
    if goodness.rejects():
        yield Caveat(
            "poor_fit",
            f"The failures do not fall where the distribution expects them (p = {goodness.p_value:.2g}). Judge by how "
            "much from the probability plot, and look for failure modes that need a model each.",
        )
    elif goodness.reason and fit.failures and not any(caveat.code == "few_failures" for caveat in fit.caveats):
        yield Caveat("fit_not_tested", f"The distribution's fit could not be tested. {goodness.reason}")


def _on_rivals(fit: LifeFit, ranking: list[Ranked]) -> Iterator[Caveat]:
    if ranking and (best := ranking[0]).bic is not None and fit.bic - best.bic > CLEARLY:
        message = (
            f"The distribution {best.distribution} fits clearly better: its BIC is {fit.bic - best.bic:.1f} lower."
        )
        yield Caveat("better_distribution", f"{message} Fit that, unless there is a physical reason for this one.")
    single = next((rival.bic for rival in ranking if rival.distribution == "weibull"), None)
    if fit.distribution == "weibull_mixture" and single is not None and single < fit.bic:
        yield warning("mixture_not_shown")


def _on_shape(fit: LifeFit, estimates: dict[str, Estimate]) -> Iterator[Caveat]:
    shape = estimates.get({"weibull": "beta", "gamma": "shape"}.get(fit.distribution, ""))
    if shape and shape.upper is not None and shape.upper < 1:
        yield Caveat(
            "falling_hazard",
            f"The shape is {shape.value:.3g}, so a new component is riskier than an old one, and age is no reason to "
            "replace. Look for faults of fitting or run-in, or for unlike components in one fleet.",
        )


def _basis(fit: LifeFit) -> str:
    how = ", its shape fixed" if fit.distribution == "weibull" and len(fit.estimated) == 1 else ""
    return f"It rests on {fit.failures:,} failure{'s' * (fit.failures != 1)} ({fit.family.title}{how})."


def _in_words(b10: Bounded, confidence: float) -> str:
    value, lower, upper = (f"{float(f'{age:.3g}'):,.12g}" for age in b10)
    bounds = f"between {lower} and {upper}" if b10.upper < math.inf else f"at least {lower}"
    return f"One in ten fails by the age {value}: with {100 * confidence:g}% confidence, {bounds}."


def _recorded(fit: LifeFit) -> Recorded:
    lives = fit.lives
    y, surviving = recorded_survival(lives)
    # If every life entered late, the records say nothing of the time before, and the distribution stands in for them.
    all_late = lives.entries.counts.sum() > lives.failures + lives.suspensions.counts.sum() - 0.5
    start = (
        math.exp(-fit.life.cumulative_hazard(np.exp([lives.entries.y.min() + lives.log_unit]))[0]) if all_late else 1
    )
    failed = 1 - start * surviving
    steps = np.diff(failed, prepend=1 - start)
    position = np.where(np.isin(y, lives.exact.y), failed - steps / 2, failed)
    rows = np.flatnonzero(steps > 1e-3 / (lives.failures + lives.suspensions.counts.sum()))
    rows = rows[evenly(len(rows))]
    return Recorded(np.exp(y[rows] + lives.log_unit), failed[rows], position[rows])
