"""What the lives on record say of a wear model, and a verdict. They are the lives that it was fitted to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalogue import warning
from engine.errors import Caveat
from engine.evaluation.accounts import coverage_of
from engine.evaluation.replay import Predictions
from engine.evidence.verdict import OPENINGS, Grade, Verdict
from engine.kinds.wear.checking import FEWEST_FAILURES, checked_moments, log_scores
from engine.kinds.wear.fitting import WearFit
from engine.kinds.wear.model import distribution_of, life_left, observed_at, tracks_of, without_readings
from engine.kinds.wear.predictor import new_life
from engine.prediction.remaining_life import life_figures

LEVEL = 0.9  # of the intervals whose coverage is checked
# The thresholds of the warnings. Each trades warnings on sound models against silence on poor ones.
_FEW_LIVES, _FEW_READINGS = 10, 3  # lives or failures; inspections in a life
_FAR = 0.5  # of the way to a limit, that the most worn lives have gone
_TOO_SURE = 0.75  # the coverage
_MANY_MISFITS, _MANY_SUDDEN = 0.1, 0.25  # shares of the inspections, and of the failures
_MOSTLY_AGE, _PARTLY_AGE, _LOW_TRUST = 0.5, 0.1, 0.5  # the model's `age_share`, twice, and its `trust`
_LITTLE_GAIN = 0.02  # in mean log score over age alone


@dataclass(frozen=True, eq=False)
class WearEvidence:
    predictions: Predictions  # at a sample of the inspections
    coverage: float | None  # of their intervals; None where too few lives were followed to their end
    gain: float | None  # in mean log score, over the same model with no readings; None without a failure
    misfits: float  # the share of those inspections at which the readings did not fit
    sudden: float | None  # the share of the failures that no wear explains
    furthest: float | None  # the greatest share of the way to a limit that any life has gone
    expected_failures: float  # by age alone, over the same time in service
    mean_life: float


def gather_evidence(fit: WearFit) -> WearEvidence:
    model, lives = fit.model, fit.lives
    moments, tracks = checked_moments(lives), tracks_of(model, lives)[0]
    known = observed_at(model, tracks, lives, moments)
    quantiles, misfits = life_left(model, known)
    life, left, failed = distribution_of(quantiles), lives.end[moments.life] - moments.age, lives.failed[moments.life]
    chance, mean, _, lower, upper = life_figures(life, left, LEVEL).T
    predictions = Predictions(mean, lower, upper, chance, left, failed, lives.weights[moments.life])
    coverage = gain = sudden = None
    if failed.any():
        by_age = distribution_of(life_left(model, without_readings(model, known))[0])
        gain = float(np.mean(log_scores(life, left, failed) - log_scores(by_age, left, failed)))
        sudden = float(np.average(np.prod(1 - fit.worn_out, axis=0), weights=lives.weights * lives.failed))
        coverage = coverage_of(predictions, LEVEL) if lives.failed.sum() >= FEWEST_FAILURES else None
    limited = [
        track.values.max(initial=0.0) for part, track in zip(model.parts, tracks, strict=True) if part.limit is not None
    ]
    new = new_life(model)

    def hazard(age: Floats) -> float:
        return float(np.exp(new.log_cumulative_hazard(age[None]))[0] @ lives.weights)

    furthest, mean_life = float(max(limited)) if limited else None, float(new.summarise(np.array([0.5]))[0][0])
    expected = hazard(lives.end) - hazard(lives.entry)
    return WearEvidence(predictions, coverage, gain, float(misfits.mean()), sudden, furthest, expected, mean_life)


def reach_verdict(fit: WearFit, evidence: WearEvidence) -> Verdict:
    lives, warnings = fit.lives, list(_warnings(fit, evidence))
    grade: Grade = "use_with_care" if warnings else "sound"
    if {caveat.code for caveat in warnings} & {"far_from_limit", "intervals_too_narrow", "readings_tell_little"}:
        grade = "doubtful"
    read, failures = len(np.unique(lives.life)), round(float(lives.weights @ lives.failed))
    summary = [
        OPENINGS[grade],
        f"It rests on the readings of {read:,} {'life' if read == 1 else 'lives'}, and on "
        f"{f'{failures:,}' if failures else 'no'} failure{'' if failures == 1 else 's'}.",
    ]
    if evidence.coverage is not None:
        summary.append(f"On those lives, its {LEVEL:.0%} ranges of life left held {evidence.coverage:.0%} of the time.")
    return Verdict(grade, " ".join(summary), warnings)


def _warnings(fit: WearFit, evidence: WearEvidence) -> Iterator[Caveat]:
    model, lives = fit.model, fit.lives
    failures = int(lives.failed.sum())
    if (seen := 1 - min(part.unseen for part in model.parts)) < _FAR:
        yield warning("far_from_limit", share=seen)
    if model.age_share > _MOSTLY_AGE or (failures >= _FEW_LIVES and (evidence.gain or 0.0) < _LITTLE_GAIN):
        yield warning("readings_tell_little")
    elif model.trust < _LOW_TRUST or model.age_share > _PARTLY_AGE:
        yield warning("readings_discounted")
    if failures >= _FEW_LIVES and evidence.coverage is not None and evidence.coverage < _TOO_SURE:
        message = f"Its {LEVEL:.0%} ranges of life left held only {evidence.coverage:.0%} of the time. Backtest it."
        yield Caveat("intervals_too_narrow", message)
    if evidence.misfits > _MANY_MISFITS:
        yield warning("many_misfits", share=evidence.misfits)
    if (evidence.sudden or 0.0) > _MANY_SUDDEN:
        yield warning("failures_without_warning", share=evidence.sudden)
    if not failures:
        yield warning("no_failures")
    elif failures < _FEW_LIVES and model.parts[-1].limit is None:
        message = (
            f"The level at which lives end is learnt from few failures: {failures}. State a limit if you know one."
        )
        yield Caveat("few_failures", message)
    if len(lives.life) < _FEW_READINGS * len(np.unique(lives.life)):
        yield warning("few_readings", count=_FEW_READINGS)
    if (read := len(np.unique(lives.life))) < _FEW_LIVES:
        yield warning("few_lives", count=read)
