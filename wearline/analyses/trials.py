"""One fold of an analysis: each candidate is made from the other folds, and replayed on this one."""

import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from engine import EngineError
from engine.arrays import Progress, evenly, stage
from engine.evaluation.replay import Replay, deal_assets, replay, rows_of
from engine.histories import Histories
from engine.rules.policy import Policy
from wearline.analyses.candidates import Candidate
from wearline.analyses.plan import Plan
from wearline.backtests.replaying import policy_on_seen
from wearline.core.errors import Refusal
from wearline.kinds.registry import KINDS
from wearline.policies.alarms import with_alarm

log = logging.getLogger(__name__)

FOLDS = 5
ACTIVE = "active policy"  # among the trials; no candidate's name has a space
# To bound the time, a large fleet is tried on a sample of its assets that holds about this many inspections or, if
# that takes more assets, this many failures.
_ENOUGH_INSPECTIONS = 60_000
_ENOUGH_FAILURES = 400
_MOST_PREDICTIONS = 4_000  # kept of each trial, which is stored until the analysis ends
Made = TypeVar("Made")
Trials = dict[str, Replay | str]  # by candidate: how it did, or why it could not be tried


def replays_among(trials: Trials) -> dict[str, Replay]:
    return {name: trial for name, trial in trials.items() if isinstance(trial, Replay)}


def try_fold(plan: Plan, fold: int, seconds: float, progress: Progress) -> Trials:
    """The candidates and the active policy share the `seconds` equally. A fold with no lives has no trials."""
    histories, active = _sample(plan.histories), plan.snapshot.active
    # With too few assets to deal out, single lives are held out, and later resampled as if each were an asset.
    units = histories.asset if len(np.unique(histories.asset)) >= FOLDS else np.arange(len(histories.end))
    held = deal_assets(replace(histories, asset=units), FOLDS) == fold
    if not held.any():
        return {}
    seen, unseen, share = histories.lives(~held), histories.lives(held), seconds / (len(plan.candidates) + 1)
    trials = try_on(seen, unseen, plan.candidates.values(), share, progress, active.policy if active else None)
    return trials | {name: replace(trial, asset=units[held]) for name, trial in replays_among(trials).items()}


def try_on(
    seen: Histories,
    unseen: Histories,
    candidates: Iterable[Candidate],
    seconds: float,
    progress: Progress,
    active: Policy | None = None,
) -> Trials:
    """Each candidate has this many `seconds`. One that fails or runs out of them is reported, and the rest go on."""
    models: dict[str, Any] = {}  # by request, since the rules by age share one fit
    policies: list[Policy] = []

    def make(candidate: Candidate, progress: Progress) -> Policy:
        if candidate.model is None:
            return with_alarm(_simplest_priced(policies), candidate.policy, seen, progress)
        kind, request = KINDS[candidate.model.kind], candidate.model.model_dump_json()
        if request not in models:
            models[request] = kind.fit(seen, candidate.model, stage(progress, 0.0, 0.7)).model
        kind.check_policy(models[request], candidate.policy)
        policies.append(policy_on_seen(kind, models[request], candidate.policy, seen, stage(progress, 0.7, 1.0)))
        return policies[-1]

    def trial(candidate: Candidate, progress: Progress) -> Replay:
        return _replayed(make(candidate, stage(progress, 0.0, 0.8)), unseen, stage(progress, 0.8, 1.0))

    # An alarm uses another candidate's model, so the alarms come last.
    due = [candidate for candidate in candidates if not candidate.unfit]
    trials = Trials()
    for number, candidate in enumerate(sorted(due, key=lambda candidate: candidate.model is None)):
        timed = _within(seconds, stage(progress, number / len(due), (number + 1) / len(due)))
        trials[candidate.name] = attempt(partial(trial, candidate, timed))
    if active:
        trials[ACTIVE] = attempt(partial(_replayed, active, unseen, _within(seconds, stage(progress, 1.0, 1.0))))
    return trials


def _simplest_priced(policies: list[Policy]) -> Policy:
    """The first that has long-run costs, on lives that all begin alike."""
    for policy in policies:
        if policy.predictor.renews and policy.rule.alternatives:
            return policy
    raise EngineError("no_model", "An alarm needs a model beside it for the remaining life, and none could be fitted.")


def attempt(make: Callable[[], Made]) -> Made | str:
    """What a candidate's step makes, or why it could not."""
    try:
        return make()
    except (EngineError, Refusal) as error:
        return str(error)
    except MemoryError:
        return "It ran out of memory."
    except Exception:
        log.exception("A candidate failed")
        return "It hit a fault in Wearline, which is in the worker's log."


def _replayed(policy: Policy, unseen: Histories, progress: Progress) -> Replay:
    found = replay(policy, unseen, None, progress)
    kept = evenly(len(found.predictions.left), _MOST_PREDICTIONS)
    return replace(found, predictions=rows_of(found.predictions, kept))


def _within(seconds: float, progress: Progress) -> Progress:
    """The same progress, which also raises once the time is up."""
    deadline = time.monotonic() + seconds

    def timed(fraction: float) -> None:
        progress(fraction)
        if time.monotonic() > deadline:
            raise EngineError(
                "out_of_time", f"It ran out of its {seconds:.3g} s. Raise WEARLINE_JOB_SECONDS to try it."
            )

    return timed


def _sample(histories: Histories) -> Histories:
    fraction = max(
        _ENOUGH_INSPECTIONS / max(len(histories.age), len(histories.end)),
        _ENOUGH_FAILURES / max(histories.failed.sum(), 1),
    )
    if fraction >= 1:
        return histories
    assets, which = np.unique(histories.asset, return_inverse=True)
    return histories.lives((np.random.default_rng(0).random(len(assets)) < fraction)[which])
