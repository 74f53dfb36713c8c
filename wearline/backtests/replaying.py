"""A backtest, as a job."""

from functools import partial
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.backtest import Judgements, account, held_out, judge, replay
from engine.errors import ENOUGH_FAILURES
from engine.histories import Histories
from engine.options import Options
from wearline.access.callers import Caller
from wearline.backtests.schemas import BacktestIn, ReplayOut
from wearline.backtests.subjects import find_single_policy, load_subject
from wearline.core.errors import Invalid
from wearline.core.stored_names import as_answered
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.registry import KINDS

_PAST_AS_RECORDED = Caveat(
    "past_as_recorded",
    "Each life is replayed with the past that its asset really had, and ends where the rule replaces it. The "
    "further replacements that the rule would call for in an old asset are not counted, which flatters it.",
)


def start_backtest(session: Session, caller: Caller, policy_id: int, request: BacktestIn) -> Job:
    policy, _ = find_single_policy(session, caller, policy_id)
    return enqueue(session, caller, "backtest", policy.fleet_id, request.model_dump(), parent_id=policy_id)


def backtest(work: Work) -> Outcome:
    assert work.parent_id is not None
    subject = load_subject(work, work.parent_id)
    adviser, histories, caveats = subject.adviser, subject.histories, subject.caveats
    if not len(histories.end):
        raise Invalid("no_histories", "The fleet has no histories to replay. Import its records first.")
    if not adviser.renews:
        caveats.append(_PAST_AS_RECORDED)
    judged = judge(adviser, histories, histories, stage(work.progress, 0.0, 0.1))
    own = account(replay(histories, judged), adviser.options)
    result: dict[str, Any] = {"policy": work.parent_id, "in_sample": as_answered(ReplayOut, own)}
    if subject.stored.is_given:
        caveats.append(Caveat("nothing_held_out", "The model was made elsewhere, so nothing can be fitted again."))
    else:
        refit = partial(judge_unseen, subject.stored.request, adviser.options)
        unseen, of_folds = held_out(histories, work.request["folds"], refit, stage(work.progress, 0.1, 1.0))
        result["held_out"] = unseen and as_answered(ReplayOut, account(unseen, adviser.options))
        caveats += of_folds
    if own.actual.failures < ENOUGH_FAILURES:
        message = f"The records hold only {own.actual.failures} failures, so one more or fewer moves every cost a lot."
        caveats.append(Caveat("few_failures", message))
    return Outcome(result, caveats)


def judge_unseen(
    request: ModelRequest, options: Options, seen: Histories, unseen: Histories, progress: Progress
) -> Judgements:
    """Fits and optimises on the `seen` lives, and gives the advice on the others."""
    kind = KINDS[request.kind]
    model = kind.fit(seen, request, stage(progress, 0.0, 0.5)).model
    return judge(kind.optimise(model, options, stage(progress, 0.5, 0.8)), seen, unseen, stage(progress, 0.8, 1.0))
