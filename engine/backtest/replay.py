"""Taking a policy through the lives on record, with only what was known at each moment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, stage
from engine.derived import derive
from engine.errors import Caveat, EngineError
from engine.histories import Histories, knots_of, latest_readings
from engine.model import Model
from engine.policy import Policy, prognose
from engine.policy.advice import BATCH
from engine.policy.decision import decide

MOST_PREDICTIONS = 50_000  # of remaining life; beyond that, evenly spaced moments stand for the rest


@dataclass(frozen=True, eq=False)
class Predictions:
    """Of remaining life, each beside what happened."""

    mean: Floats
    lower: Floats
    upper: Floats
    chance: Floats  # that it gave of a failure by the age at which the life really ended
    left: Floats  # the working age that the life really had left
    failed: Bools


@dataclass(frozen=True, eq=False)
class Judgements:
    """What a policy says at each moment before a life's end, ordered by life and age."""

    life: Ints
    age: Floats
    wait: Floats  # until it would replace, on these readings; infinite for never
    predictions: Predictions
    best_age: float | None  # of the age rule on the same model


@dataclass(frozen=True, eq=False)
class Replay:
    """A row a life."""

    entry: Floats
    end: Floats
    sound_until: Floats  # the last age at which it is known to have worked
    failed: Bools
    running: Bools
    stop: Floats  # the age at which the policy would have replaced it, or infinity
    stop_by_age: Floats
    predictions: Predictions


Columns = TypeVar("Columns", Replay, Predictions)


def judge(policy: Policy, histories: Histories, progress: Progress = ignore_progress) -> Judgements:
    """Readings at an ending are never acted on: they were taken because of it, or worked out afterwards."""
    life, age, seen, values = _moments(policy.model, histories)
    known = np.isfinite(values)
    values = np.where(known, values, policy.model.lowest_risk_values)  # as in live advice
    wait = np.empty(len(age))
    for first in range(0, len(age), 8 * BATCH):
        progress(0.5 * first / len(age))
        rows = slice(first, first + 8 * BATCH)
        wait[rows] = decide(policy, age[rows], values[rows], seen[rows], histories.origin[life[rows]] + age[rows])[0]

    judged = np.flatnonzero(known.all(axis=1) & np.isnan(histories.sound_until[life]))
    judged = judged[:: len(judged) // MOST_PREDICTIONS + 1]
    left, level = (histories.end[life] - age)[judged], policy.options.rul_level
    figures = np.empty((len(judged), 4))
    for first in range(0, len(judged), BATCH):
        progress(0.5 + 0.5 * first / len(judged))
        rows, batch = slice(first, first + BATCH), judged[first : first + BATCH]
        prognosis = prognose(policy, age[batch], values[batch], seen[batch])
        bounds = prognosis.summarise(np.array([1 - level, 1 + level]) / 2)
        figures[rows] = np.column_stack([*bounds, prognosis.failure_probability(left[rows, None])])
    mean, lower, upper, chance = figures.T
    predictions = Predictions(mean, lower, upper, chance, left, histories.failed[life[judged]])
    return Judgements(life, age, wait, predictions, policy.alternatives["age"].age)


def replay(histories: Histories, judgements: Judgements) -> Replay:
    """A plan holds until the next moment, which brings a new one."""
    life, planned = judgements.life, judgements.age + np.maximum(judgements.wait, 0.0)
    following = np.where(np.diff(life, append=-1) == 0, np.roll(judgements.age, -1), np.inf)
    stop = np.full(len(histories.end), np.inf)
    np.minimum.at(stop, life, np.where(planned <= following, planned, np.inf))
    by_age = np.maximum(histories.entry, judgements.best_age or np.inf)
    sound_until = np.fmin(histories.sound_until, histories.end)
    lives = histories.entry, histories.end, sound_until, histories.failed, histories.running
    return Replay(*lives, stop, by_age, judgements.predictions)


def held_out(
    histories: Histories,
    folds: int,
    judge_unseen: Callable[[Histories, Histories, Progress], Judgements],
    progress: Progress = ignore_progress,
) -> tuple[Replay | None, list[Caveat]]:
    """Each fold of assets is judged by a policy that `judge_unseen` makes from the other assets alone."""
    fold = deal_assets(histories, folds)
    replays, refusals = [], []
    for number in range(count := int(fold.max(initial=0)) + 1):
        unseen = histories.lives(fold == number)
        try:
            part = stage(progress, number / count, (number + 1) / count)
            replays.append(replay(unseen, judge_unseen(histories.lives(fold != number), unseen, part)))
        except EngineError as error:
            refusals.append(error)
    caveats = []
    if refusals:
        message = (
            f"In {len(refusals)} of {count} folds no policy could be made from the other assets, so their lives are "
            f"left out of the held-out figures. The first cause: {refusals[0]}"
        )
        caveats.append(Caveat("folds_left_out", message))
    return (_joined(replays) if replays else None), caveats


def deal_assets(histories: Histories, folds: int) -> Ints:
    """Each life's fold. Assets are shuffled by a fixed seed, and dealt out in order of their failures."""
    assets, which = np.unique(histories.asset, return_inverse=True)
    order = np.lexsort((np.random.default_rng(0).random(len(assets)), np.bincount(which, histories.failed)))
    return np.asarray((np.argsort(order) % folds)[which])


def _moments(model: Model, histories: Histories) -> tuple[Ints, Floats, Floats, Floats]:
    """At each start, inspection and service: the life, its age, the age of its newest reading, and its covariates."""
    read = [position for position, covariate in enumerate(model.covariates) if not covariate.attribute]
    derived = derive(histories, model.expressions)
    knots, _ = knots_of(derived.measurements([model.covariates[position].name for position in read]))
    numbers = np.arange(len(knots.age))
    source = np.maximum.accumulate(np.where(knots.seen, numbers, knots.first[knots.life]), axis=1)
    is_known = np.take_along_axis(knots.seen, source, axis=1)
    values = latest_readings(derived, model.covariates)[0][knots.life]  # for the attributes
    values[:, read] = np.where(is_known, np.take_along_axis(knots.values, source, axis=1), np.nan).T
    seen = np.where(is_known, knots.age[source], 0.0).max(axis=0, initial=0.0) if read else knots.age
    # Of several knots at one age, the last knows most.
    moments = (knots.age < histories.end[knots.life]) & (knots.age < np.roll(knots.age, -1))
    return knots.life[moments], knots.age[moments], seen[moments], values[moments]


def _joined(parts: Sequence[Columns]) -> Columns:
    columns = {each.name: [getattr(part, each.name) for part in parts] for each in fields(parts[0])}
    whole: dict[str, Any] = {
        name: np.concatenate(each) if name != "predictions" else _joined(each) for name, each in columns.items()
    }
    return replace(parts[0], **whole)
