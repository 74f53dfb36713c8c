"""Taking a policy through the lives on record, with only what was known at each moment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, stage
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.moments import delay_services, moments_of, next_ages
from engine.prediction.predictor import BATCH, States
from engine.prediction.remaining_life import life_figures
from engine.rules.policy import Policy, figures_of
from engine.rules.pricing.endings import stops_of
from engine.rules.readings import prepare

_LEAST_CHANCE = 1e-4  # floors the log score, so that one wild prediction cannot outweigh all the others
MOST_PREDICTIONS = 50_000  # of remaining life; beyond that, evenly spaced moments stand for the rest


@dataclass(frozen=True, eq=False)
class Predictions:
    """Predictions of remaining life, each beside what happened."""

    mean: Floats
    lower: Floats
    upper: Floats
    chance: Floats  # the predicted probability of failure by the age at which the life really ended
    left: Floats  # the working age that the life really had left
    failed: Bools
    weight: Floats


@dataclass(frozen=True, eq=False)
class Replay:
    """A row a life."""

    asset: Ints
    weight: Floats  # how many lives it stands for
    entry: Floats
    end: Floats
    sound_until: Floats  # the last age at which it is known to have worked
    failed: Bools
    running: Bools
    stop: Floats  # the age at which the policy would have replaced it, or infinity
    stop_by_age: Floats
    log_score: Floats  # Σ ln of the predicted probability of what happened between each moment and the next
    predictions: Predictions


Columns = TypeVar("Columns", Replay, Predictions)


def replay(
    policy: Policy, histories: Histories, best_age: float | None = None, progress: Progress = ignore_progress
) -> Replay:
    """Asks the policy at each start, inspection and service, as live advice does. `best_age` is to compare it with."""
    histories = delay_services(histories)
    life, age = moments = moments_of(histories)
    prepared = prepare(policy, histories, moments)
    if len(age) and np.all(prepared.flags.get("asset_not_in_model", False)):
        raise EngineError("asset_not_in_model", "A model with strata by asset knows nothing of an asset held out.")
    following = next_ages(moments)
    # An inspection and a service at the same age count as one prediction.
    scored = np.flatnonzero(prepared.is_sound & np.isnan(histories.sound_until[life]) & (following > age * (1 + 1e-12)))
    scored = scored[:: len(scored) // MOST_PREDICTIONS + 1]
    wait, left = np.empty(len(age)), histories.end[life] - age
    fails_next = histories.failed[life] & np.isinf(following)
    spans = _spans_ahead(np.minimum(following - age, left), fails_next, policy.inspection_interval)
    is_found = fails_next & (histories.sound_until < histories.end)[life]  # interval-censored failures
    spans[is_found] = np.maximum(np.column_stack([histories.sound_until[life] - age, left]), 1e-9)[is_found]
    chances, table = np.empty(spans.shape), np.empty((len(age), 5))
    order = np.concatenate([scored, np.setdiff1d(np.arange(len(age)), scored)])
    for first in range(0, len(age), BATCH):
        progress(first / len(age))
        rows = order[first : first + BATCH]
        wait[rows], remaining = policy.plan(prepared.states[rows])
        chances[rows] = remaining.failure_probability(spans[rows])
        if first < len(scored):
            table[rows] = life_figures(remaining, left[rows], policy.options.rul_level)
    (chance, mean, _, lower, upper), of = table[scored].T, life[scored]
    return Replay(
        histories.asset,
        histories.weights,
        histories.entry,
        histories.end,
        np.fmin(histories.sound_until, histories.end),
        histories.failed,
        histories.running,
        stop=stops_of(histories, moments, prepared.overrule(wait)),
        stop_by_age=np.maximum(histories.entry, best_age or np.inf),
        log_score=np.bincount(life, _log_chances(chances, fails_next), len(histories.end)).astype(float),
        predictions=Predictions(mean, lower, upper, chance, left[scored], histories.failed[of], histories.weights[of]),
    )


def _spans_ahead(until_next: Floats, fails: Bools, interval: float) -> Floats:
    """Two columns: the time survived, and for a failure the end of the inspection interval in which it came."""
    survived = np.where(fails, np.floor(until_next / interval * (1 - 1e-9)) * interval, until_next)
    return np.asarray(np.maximum(np.column_stack([survived, survived + interval]), 1e-9 * interval))


def _log_chances(failing: Floats, fails: Bools) -> Floats:
    """Summed over a life this is its prequential likelihood: a proper score, which counts each failure once."""
    chances = np.where(fails, failing[:, 1] - failing[:, 0], 1 - failing[:, 0])
    return np.asarray(np.log(np.fmax(chances, _LEAST_CHANCE)))


def predict(
    policy: Policy, states: States, left: Floats, failed: Bools, progress: Progress
) -> tuple[Floats, Predictions]:
    """The rule's wait in each state, and the remaining life beside the life that was really `left`."""
    wait, table = figures_of(policy, states, left, progress)
    chance, mean, _, lower, upper = table.T
    return wait, Predictions(mean, lower, upper, chance, left, failed, np.ones(len(left)))


def held_out(
    histories: Histories,
    folds: int,
    replay_unseen: Callable[[Histories, Histories, Progress], Replay],
    progress: Progress = ignore_progress,
) -> tuple[Replay | None, list[Caveat]]:
    """Each fold of assets is replayed under a policy that `replay_unseen` makes from the other assets alone."""
    fold = deal_assets(histories, folds)
    replays, refusals = [], []
    for number in range(count := int(fold.max(initial=0)) + 1):
        unseen = histories.lives(fold == number)
        try:
            part = stage(progress, number / count, (number + 1) / count)
            replays.append(replay_unseen(histories.lives(fold != number), unseen, part))
        except EngineError as error:
            refusals.append(error)
    caveats = []
    if refusals:
        message = (
            f"In {len(refusals)} of {count} folds no policy could be made from the other assets, so their lives are "
            f"left out of the held-out figures. The first cause: {refusals[0]}"
        )
        caveats.append(Caveat("folds_left_out", message))
    # If the folds left out hold most of the failures, any policy would look cheap on the rest.
    failures = sum(int(replayed.failed.sum()) for replayed in replays)
    is_fair = 2 * failures >= histories.failed.sum() and any(
        (replayed.end > replayed.entry).any() for replayed in replays
    )
    return (concatenated(replays) if is_fair else None), caveats


def deal_assets(histories: Histories, folds: int) -> Ints:
    """Each life's fold. Assets are shuffled by a fixed seed, and dealt out in order of their failures."""
    assets, which = np.unique(histories.asset, return_inverse=True)
    order = np.lexsort((np.random.default_rng(0).random(len(assets)), np.bincount(which, histories.failed)))
    return np.asarray((np.argsort(order) % folds)[which])


def rows_of(predictions: Predictions, rows: Ints | Bools) -> Predictions:
    return Predictions(**{name: column[rows] for name, column in vars(predictions).items()})


def concatenated(parts: Sequence[Columns]) -> Columns:
    columns = {field.name: [getattr(part, field.name) for part in parts] for field in fields(parts[0])}
    whole: dict[str, Any] = {
        name: np.concatenate(arrays) if name != "predictions" else concatenated(arrays)
        for name, arrays in columns.items()
    }
    return replace(parts[0], **whole)
