"""Which candidate to recommend, and how to calibrate its intervals.

With few failures a held-out cost rate is mostly noise. The log score uses every inspection and varies far less, so it
picks the model. The cost rate overrules it only where it is significantly lower.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.errors import ENOUGH_FAILURES
from engine.evaluation.accounts import surviving_by_chance
from engine.evaluation.comparing import cheaper_by, loss_rate, sharper_by
from engine.evaluation.replay import Predictions, Replay
from engine.options import Options
from engine.prediction.calibration import Calibration, log_hazard_of

# Leads, in standard errors. Several candidates are tested against the model by age, so that lead must be the larger.
_OVER_AGE = 2.0
_OVER_RIVAL = 1.0
_TIED = 0.5  # a log score this close to the highest counts as equal to it
_GREAT_GAIN = 5.0  # in log score. Were age alone right, Markov's inequality would give it a chance under e⁻⁵
_FEW_FAILURES = 10  # with fewer, a comparison is taken to be inconclusive
_PRIOR_FAILURES = 2  # shrinks a calibration toward none, as if so many more failures had been predicted well
_LEAST_APART = 0.1  # between the calibrated bounds and the median, in ln(cumulative hazard)

Conclusion = Literal["readings_help", "readings_do_not_help", "too_few_records"]


@dataclass(frozen=True)
class Choice:
    name: str
    model: str  # the candidate whose model gives the remaining life
    ground: Conclusion
    by_cost: bool  # chosen over the best predictor because it was clearly cheaper


def choose(
    trials: Mapping[str, Replay], by_age: Sequence[str], rules: Sequence[str], options: Options, limit_stated: bool
) -> Choice:
    """`trials` run from the simplest to the most elaborate. Those in `by_age` use no readings; `rules` have no model.

    With a stated failure limit and too few failures to test them, models of the readings need not beat age alone.
    """
    plain = [name for name in trials if name in by_age]
    models = [name for name in trials if name not in (*by_age, *rules)]
    failures = max(float(trial.weight @ trial.failed) for trial in trials.values())
    unproven: Conclusion = "too_few_records" if failures < _FEW_FAILURES else "readings_do_not_help"
    age = plain[-1] if plain else None
    if age and not (limit_stated and failures < ENOUGH_FAILURES):
        models = [name for name in models if _outpredicts(trials[name], trials[age])]
    leader = _best_predictor(trials, models) if models else None
    # Without a leader, rivals are measured against the rule by age that would be recommended in their place.
    without_readings = plain[0] if age and _does_not_pay(trials[age], trials[plain[0]], options, failures) else age
    model = leader or without_readings or ""
    bar = _OVER_RIVAL if leader else _OVER_AGE
    rivals = [
        name
        for name in trials
        if name != model and cheaper_by(trials[name], trials[model], options) > (_OVER_RIVAL if name in plain else bar)
    ]
    name = min(rivals, key=lambda rival: loss_rate(trials[rival], options), default=model)
    if name in plain:
        name = without_readings if name == age and without_readings else name
        return Choice(name, name, unproven, name != model)
    is_proved = age is not None and (
        _outpredicts(trials[model], trials[age]) or cheaper_by(trials[name], trials[age], options) >= _OVER_AGE
    )
    return Choice(
        name, model if name in rules else name, "readings_help" if is_proved else "too_few_records", name != model
    )


def _outpredicts(model: Replay, age: Replay) -> bool:
    """Whether the model's log score is significantly higher than that of the model by age.

    A few large gains inflate their own standard error, so a large likelihood ratio needs a smaller lead. That does not
    apply with few failures, where the fit by age is overconfident and any wider prediction gains much.
    """
    gain = model.weight @ (model.log_score - age.log_score) / np.median(model.weight)
    is_great = gain >= _GREAT_GAIN and model.failed.sum() >= _FEW_FAILURES
    return sharper_by(model, age) >= (_OVER_RIVAL if is_great else _OVER_AGE)


def _does_not_pay(age: Replay, simplest: Replay, options: Options, failures: float) -> bool:
    """Whether age replacement never acts, or costs more than the simplest policy on enough failures to tell."""
    is_idle = not (age.stop < age.end).any()
    return is_idle or (failures >= _FEW_FAILURES and loss_rate(simplest, options) < loss_rate(age, options))


def _best_predictor(trials: Mapping[str, Replay], models: Sequence[str]) -> str:
    """The simplest model whose log score is within `_TIED` standard errors of the highest."""
    highest = max(models, key=lambda name: float(trials[name].weight @ trials[name].log_score))
    return next(name for name in models if sharper_by(trials[highest], trials[name]) < _TIED)


def calibrate(made: Predictions, failures: int, level: float) -> Calibration | None:
    """Maps the predicted probabilities to the held-out frequencies, at the median and the interval's two bounds."""
    found = np.array([1 - level, 1.0, 1 + level]) / 2
    chances, surviving = surviving_by_chance(made)
    reached = np.searchsorted(1 - surviving[1:], found)
    if not (is_known := reached < len(chances)).any():
        return None
    nominal = log_hazard_of(found)
    shift = log_hazard_of(np.clip(chances[reached[is_known]], 1e-9, 1 - 1e-7)) - nominal[is_known]
    # A quantile that censoring hides takes the shift of the last one observed.
    stated = nominal + np.interp(nominal, nominal[is_known], shift) * failures / (failures + _PRIOR_FAILURES)
    # The three must rise, and stay below 1, for the map to have an inverse.
    apart, ceiling = _LEAST_APART * np.arange(3), 1 - 1e-9 * np.arange(3, 0, -1)
    stated = np.maximum.accumulate(stated - apart) + apart
    return Calibration(np.minimum(-np.expm1(-np.exp(stated)), ceiling), found)
