"""One fold of an analysis: each candidate is made from the other folds, and replayed on this one."""

import base64
import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine import EngineError
from engine.arrays import Progress, evenly, stage
from engine.evaluation.replay import Predictions, Replay, deal_assets, replay, rows_of
from engine.histories import Histories
from engine.histories.moments import usual_interval
from engine.prediction.non_values import ranges_of
from engine.rules.policy import Policy
from wearline.analyses.candidates import Candidate, candidates_for, request_of
from wearline.analyses.schemas import AnalysisIn
from wearline.core.archive import ArchiveFormat
from wearline.core.errors import Invalid, Refusal
from wearline.jobs.work import Outcome, Work
from wearline.kinds.registry import DEFAULT_KIND, KINDS
from wearline.models.stored import histories_for
from wearline.policies.alarms import with_alarm
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_policy, parts_of
from wearline.records.rows import part_key
from wearline.records.tables import Event, Fleet, Inspection

log = logging.getLogger(__name__)

FOLDS = 5
ACTIVE = "active policy"  # among the trials; no candidate's name has a space
# A larger fleet is tried on a sample of its assets, with about so many inspections or, if that is more, failures.
_ENOUGH_INSPECTIONS = 60_000
_ENOUGH_FAILURES = 400
# Of a huge fleet, even the final model reads only a sample, with at least so many records and failures.
_FEWEST_RECORDS_READ = 500_000
_FEWEST_FAILURES_READ = 2_000
_MOST_PREDICTIONS = 4_000
_TRIALS = ArchiveFormat(Replay, Predictions)
Made = TypeVar("Made")
Trials = dict[str, Replay | str]  # by candidate: how it did, or why it could not be tried


def try_candidates(work: Work) -> Outcome:
    with work.database.read() as session:
        asked, histories = subject_of(session, work.fleet_id, AnalysisIn.model_validate(work.request["analysis"]))
        part = active_part(session, work.fleet_id, asked)
        active = load_policy(session, part.policy) if part else None
    candidates = candidates_for(histories, asked)
    seconds = work.database.settings.job_seconds / (len(candidates) + 1)
    trials = try_fold(histories, candidates, work.request["fold"], seconds, work.progress, active)
    return Outcome({"trials": base64.b64encode(_TRIALS.pack(trials)).decode()})


def trials_in(result: dict[str, Any]) -> Trials:
    trials: Trials = _TRIALS.unpack(base64.b64decode(result["trials"]))
    return trials


def subject_of(session: Session, fleet_id: int, asked: AnalysisIn) -> tuple[AnalysisIn, Histories]:
    """The request with its inspection interval and its sample settled, and the histories."""
    asked = asked.model_copy(update={"sample": asked.sample or _sample_to_read(session, fleet_id, asked)})
    histories, caveats = histories_for(session, fleet_id, request_of(DEFAULT_KIND, asked, {}), every=True)
    if not (histories.end > histories.entry).any():
        cure = next((each.message for each in caveats if each.code == "no_meters"), "Import its records first.")
        raise Invalid("no_histories", f"The fleet has no lives to analyse. {cure}")
    interval = asked.inspection_interval or usual_interval(histories)
    return asked.model_copy(update={"inspection_interval": interval}), histories


def _sample_to_read(session: Session, fleet_id: int, asked: AnalysisIn) -> float | None:
    """The fraction of a huge fleet's assets that is enough for the final model. None for all."""
    count = select(func.count())
    inspections, events = (session.scalar(count.where(each.fleet_id == fleet_id)) or 1 for each in (Inspection, Event))
    by_subject = select(Event.component, Event.mode, func.count()).filter_by(fleet_id=fleet_id, event="failure")
    failures = sum(
        number
        for component, mode, number in session.execute(by_subject.group_by(Event.component, Event.mode))
        if part_key(component) == part_key(asked.component) and asked.mode in (None, mode)
    )
    fraction = max(_FEWEST_RECORDS_READ / max(inspections, events), _FEWEST_FAILURES_READ / max(failures, 1))
    # Rounded up to a power of two, so that posts during the analysis leave each fold the same assets.
    return None if fraction > 0.5 else 2.0 ** math.ceil(math.log2(fraction))


def try_fold(
    histories: Histories,
    candidates: list[Candidate],
    fold: int,
    seconds: float,
    progress: Progress,
    active: Policy | None = None,
) -> Trials:
    histories = _sample(histories)
    # With too few assets to deal out, single lives are held out.
    units = histories.asset if len(np.unique(histories.asset)) >= FOLDS else np.arange(len(histories.end))
    held = deal_assets(replace(histories, asset=units), FOLDS) == fold
    if not held.any():
        return {}
    trials = try_on(histories.lives(~held), histories.lives(held), candidates, seconds, progress, active)
    return {name: each if isinstance(each, str) else replace(each, asset=units[held]) for name, each in trials.items()}


def try_on(
    seen: Histories,
    unseen: Histories,
    candidates: list[Candidate],
    seconds: float,
    progress: Progress,
    active: Policy | None = None,
) -> Trials:
    """Each candidate has so many `seconds`. One that fails or runs out of them is reported, and the rest go on."""
    ranges, policies, trials = ranges_of(seen), dict[str, Policy](), Trials()
    models: dict[str, Any] = {}  # by request: the rules by age share one

    def make(candidate: Candidate, watch: Progress) -> Policy:
        if candidate.model is None:
            return with_alarm(_plainest(policies), candidate.policy, seen, watch)
        kind = KINDS[candidate.model.kind]
        if (asked := candidate.model.model_dump_json()) not in models:
            models[asked] = kind.fit(seen, candidate.model, stage(watch, 0.0, 0.7)).model
        model = models[asked]
        kind.check_policy(model, candidate.policy)
        policy: Policy = kind.optimise(model, candidate.policy.options(), stage(watch, 0.7, 1.0))
        return policy

    def trial(candidate: Candidate, watch: Progress) -> Replay:
        policy = policies[candidate.name] = make(candidate, stage(watch, 0.0, 0.8))
        policy.predictor.ranges = ranges
        return _replayed(policy, unseen, stage(watch, 0.8, 1.0))

    # An alarm borrows a model, so the alarms come last.
    due = sorted((each for each in candidates if not each.unfit), key=lambda each: each.model is None)
    for number, candidate in enumerate(due):
        watch = _within(seconds, stage(progress, number / len(due), (number + 1) / len(due)))
        trials[candidate.name] = attempt(partial(trial, candidate, watch))
    if active:
        trials[ACTIVE] = attempt(partial(_replayed, active, unseen, _within(seconds, stage(progress, 1.0, 1.0))))
    return trials


def _plainest(policies: dict[str, Policy]) -> Policy:
    if (
        found := next((each for each in policies.values() if each.predictor.renews and each.rule.alternatives), None)
    ) is None:
        raise EngineError(
            "no_model", "An alarm needs a model beside it for the remaining life, and none could be fitted."
        )
    return found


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
    deadline = time.monotonic() + seconds

    def watch(fraction: float) -> None:
        progress(fraction)
        if time.monotonic() > deadline:
            raise EngineError(
                "out_of_time", f"It ran out of its {seconds:.3g} s. Raise WEARLINE_JOB_SECONDS to try it."
            )

    return watch


def _sample(histories: Histories) -> Histories:
    fraction = max(
        _ENOUGH_INSPECTIONS / max(len(histories.age), len(histories.end)),
        _ENOUGH_FAILURES / max(histories.failed.sum(), 1),
    )
    if fraction >= 1:
        return histories
    assets, which = np.unique(histories.asset, return_inverse=True)
    return histories.lives((np.random.default_rng(0).random(len(assets)) < fraction)[which])


def active_part(session: Session, fleet_id: int, asked: AnalysisIn) -> PartOut | None:
    """The active policy, or its part, for the same component and mode."""
    for part in parts_of(session, session.get_one(Fleet, fleet_id).policy_id):
        if (part_key(part.component), part.mode) == (part_key(asked.component), asked.mode):
            return part
    return None
