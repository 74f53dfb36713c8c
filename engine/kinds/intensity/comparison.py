"""Candidate models side by side: by AIC, and by how well they predict residual life (Vlok 2001, section 5.4.4)."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, stage
from engine.errors import EngineError
from engine.evaluation.accounts import coverage_of
from engine.evaluation.replay import Predictions, concatenated, deal_assets, predict, rows_of
from engine.histories import Histories
from engine.histories.moments import Moments, moments_of
from engine.histories.sequences import written_out
from engine.kinds.intensity.fit import IntensityFit, fit_intensity
from engine.kinds.intensity.form import Form
from engine.kinds.intensity.policy import bound_policy
from engine.options import Options

MOST_MOMENTS = 2_000  # beyond that, evenly chosen lives stand for the rest
MOMENTS_A_LIFE = 20  # at most, so that a densely inspected life does not outweigh the others

Choice = Form | Callable[[Histories, Progress], Form]  # a form, or how to choose one from the lives that are seen


@dataclass(frozen=True)
class Accuracy:
    """The first four are the thesis's criteria: one forecast a life, at its last inspection before it ended."""

    endings: int  # failures and preventive removals
    squared_error: float  # Σ (mean residual life − the time to the ending)²
    width: float  # Σ (upper − lower bound)
    inside: int  # endings within their bounds
    forecasts: int  # at the start of each life and at its inspections
    coverage: float | None  # of those, allowing for the lives that did not fail


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: IntensityFit | None
    refusal: EngineError | None = None
    in_sample: Accuracy | None = None
    held_out: Accuracy | None = None
    folds_refused: int = 0  # with any, there is no `held_out`: it would be judged on the easier assets only


@dataclass(frozen=True, eq=False)
class _Trial:
    histories: Histories
    life: Ints
    age: Floats
    options: Options

    def run(self, choice: Choice, held: Bools | None, progress: Progress) -> tuple[IntensityFit, Predictions]:
        """Fit to all lives and predict them; or predict the `held` ones from a fit to the others."""
        seen = self.histories if held is None else self.histories.lives(~held)
        form = choice(seen, stage(progress, 0.0, 0.3)) if callable(choice) else choice
        fit = fit_intensity(seen, form, seen.tags, stage(progress, 0.3, 0.5))
        rows = slice(None) if held is None else held[self.life]
        policy, life, age = bound_policy(fit.model, self.options), self.life[rows], self.age[rows]
        states, left = policy.states(self.histories, Moments(life, age)), self.histories.end[life] - age
        return fit, predict(policy, states, left, self.histories.failed[life], stage(progress, 0.5, 1.0))[1]


def compare(
    histories: Histories,
    forms: Sequence[Choice],
    level: float = 0.9,
    folds: int = 0,
    progress: Progress = ignore_progress,
) -> list[Candidate]:
    """In the order given. With `folds`, each group of assets is also predicted by a fit to the others."""
    histories = written_out(histories)
    # Only the level is used: nothing is decided here.
    trial = _Trial(histories, *_sampled_moments(histories), Options(1.0, 1.0, 1.0, "rul_bound", rul_level=level))
    fold = deal_assets(histories, folds) if folds and len(histories.end) else np.zeros(1, dtype=np.int64)
    candidates = []
    inside: dict[int, Predictions] = {}
    outside: dict[int, Predictions] = {}
    for number, form in enumerate(forms):
        watch = stage(progress, number / len(forms), (number + 1) / len(forms))
        try:
            fit, inside[number] = trial.run(form, None, stage(watch, 0.0, 0.3))
        except EngineError as error:
            candidates.append(Candidate(None, error))
            continue
        unseen, refused = _held_out(trial, form, fold, stage(watch, 0.3, 1.0)) if fold.any() else (None, 0)
        if unseen and not np.isnan(unseen.mean).all():
            outside[number] = unseen
        candidates.append(Candidate(fit, folds_refused=refused))
    own, held = _accuracies(inside, trial), _accuracies(outside, trial)
    return [
        replace(candidate, in_sample=own.get(row), held_out=held.get(row)) for row, candidate in enumerate(candidates)
    ]


def _held_out(trial: _Trial, form: Choice, fold: Ints, progress: Progress) -> tuple[Predictions | None, int]:
    count, parts = int(fold.max()) + 1, []
    for number in range(count):
        with suppress(EngineError):
            parts.append(trial.run(form, fold == number, stage(progress, number / count, (number + 1) / count))[1])
    if len(parts) < count:
        return None, count - len(parts)
    return rows_of(concatenated(parts), np.argsort(np.argsort(fold[trial.life], kind="stable"))), 0


def _sampled_moments(histories: Histories) -> tuple[Ints, Floats]:
    """A sample of the starts and inspections, counted back from each life's last, so that the last is among them."""
    life, age = moments_of(replace(histories, service_life=histories.life[:0], service_age=histories.age[:0]))
    counts = np.bincount(life)
    from_last = np.cumsum(counts)[life] - 1 - np.arange(len(life))
    kept = from_last % -(-counts[life] // MOMENTS_A_LIFE) == 0
    # By the golden ratio, which falls in step with no pattern of lives in an asset.
    kept &= life * 0.6180339887 % 1 < MOST_MOMENTS / max(kept.sum(), 1)
    return life[kept], age[kept]


def _accuracies(candidates: dict[int, Predictions], trial: _Trial) -> dict[int, Accuracy]:
    """Every candidate is judged at the same moments: those where all of them have a forecast."""
    common = np.all([~np.isnan(made.mean) for made in candidates.values()], axis=0)
    if not candidates or not common.any():
        return {}
    last = ((np.diff(trial.life, append=-1) != 0) & ~trial.histories.running[trial.life])[common]
    found = {}
    for number, whole in candidates.items():
        made = rows_of(whole, common)
        found[number] = Accuracy(
            endings=int(last.sum()),
            squared_error=float(((made.mean - made.left)[last] ** 2).sum()),
            width=float((made.upper - np.minimum(made.lower, 1e300))[last].sum()),
            inside=int(((made.lower <= made.left) & (made.left <= made.upper))[last].sum()),
            forecasts=len(made.left),
            coverage=coverage_of(made, trial.options.rul_level),
        )
    return found
