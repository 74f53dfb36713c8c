"""Taking a policy through the lives on record, with only what was known at each moment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from engine.advice.adviser import BATCH, Adviser, States, figures_of
from engine.advice.cycles import stops_of
from engine.advice.readings import prepare
from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, stage
from engine.errors import Caveat, EngineError
from engine.fitting import Specification, fit_model
from engine.histories import Histories
from engine.histories.moments import delay_services, moments_of
from engine.policy import solve

MOST_PREDICTIONS = 50_000  # of remaining life; beyond that, evenly spaced moments stand for the rest


@dataclass(frozen=True, eq=False)
class Predictions:
    """Predictions of remaining life, each beside what happened."""

    mean: Floats
    lower: Floats
    upper: Floats
    chance: Floats  # that it gave of a failure by the age at which the life really ended
    left: Floats  # the working age that the life really had left
    failed: Bools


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


def replay(adviser: Adviser, seen: Histories, histories: Histories, progress: Progress = ignore_progress) -> Replay:
    """Asks a policy made from the `seen` lives at each start, inspection and service, as live advice does."""
    histories = delay_services(histories)
    life, age = moments = moments_of(histories)
    prepared = prepare(adviser, histories, moments)
    if len(age) and np.all(prepared.flags.get("asset_not_in_model", False)):
        raise EngineError("asset_not_in_model", "A model with strata by asset knows nothing of an asset held out.")
    following = np.where(np.diff(life, append=-1) == 0, np.roll(age, -1), np.inf)
    # A sample and its service make one prediction between them.
    scored = np.flatnonzero(prepared.is_sound & np.isnan(histories.sound_until[life]) & (following > age * (1 + 1e-12)))
    scored = scored[:: len(scored) // MOST_PREDICTIONS + 1]
    wait, left = np.empty(len(age)), histories.end[life] - age
    wait[scored], predictions = predict(
        adviser, prepared.states[scored], left[scored], histories.failed[life[scored]], stage(progress, 0.0, 0.5)
    )
    others = np.setdiff1d(np.arange(len(age)), scored)
    for first in range(0, len(others), 8 * BATCH):
        progress(0.5 + 0.5 * first / len(others))
        rows = others[first : first + 8 * BATCH]
        wait[rows] = adviser.decide(prepared.states[rows]).wait
    stop = stops_of(histories, moments, prepared.overrule(wait))
    lives = (
        histories.entry,
        histories.end,
        np.fmin(histories.sound_until, histories.end),
        histories.failed,
        histories.running,
    )
    return Replay(*lives, stop, np.maximum(histories.entry, _best_age(adviser, seen) or np.inf), predictions)


def predict(
    adviser: Adviser, states: States, left: Floats, failed: Bools, progress: Progress
) -> tuple[Floats, Predictions]:
    """The rule's wait in each state, and the remaining life beside the life that was really `left`."""
    wait, table = figures_of(adviser, states, left, progress)
    chance, mean, _, lower, upper = table.T
    return wait, Predictions(mean, lower, upper, chance, left, failed)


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
    return (concatenated(replays) if any((each.end > each.entry).any() for each in replays) else None), caveats


def deal_assets(histories: Histories, folds: int) -> Ints:
    """Each life's fold. Assets are shuffled by a fixed seed, and dealt out in order of their failures."""
    assets, which = np.unique(histories.asset, return_inverse=True)
    order = np.lexsort((np.random.default_rng(0).random(len(assets)), np.bincount(which, histories.failed)))
    return np.asarray((np.argsort(order) % folds)[which])


def _best_age(adviser: Adviser, seen: Histories) -> float | None:
    """Under the policy's own model if that has a long run, and otherwise under a Weibull fit to the ages."""
    if adviser.alternatives:
        return adviser.alternatives["age"].age
    try:
        by_age = solve(fit_model(seen, Specification()).model, replace(adviser.options, rule="age"))
    except EngineError:  # the lives alone settle no age, and the rule is then to run to failure
        return None
    return by_age.alternatives["age"].age


def rows_of(predictions: Predictions, rows: Ints | Bools) -> Predictions:
    return Predictions(**{name: column[rows] for name, column in vars(predictions).items()})


def concatenated(parts: Sequence[Columns]) -> Columns:
    columns = {each.name: [getattr(part, each.name) for part in parts] for each in fields(parts[0])}
    whole: dict[str, Any] = {
        name: np.concatenate(each) if name != "predictions" else concatenated(each) for name, each in columns.items()
    }
    return replace(parts[0], **whole)
