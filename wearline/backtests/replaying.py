"""A backtest, as a job."""

from dataclasses import asdict
from functools import partial
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.backtest import Judgements, account, held_out, judge, replay
from engine.histories import Histories
from engine.histories.usable import one_mode
from engine.policy import optimise
from wearline.access.callers import Caller
from wearline.backtests.schemas import BacktestIn
from wearline.backtests.subjects import find_single_policy, load_subject
from wearline.backtests.trial import Trial
from wearline.core.errors import Invalid
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.models.fitting import fit_as_asked
from wearline.repairable.backtests import intensity_trial

_FEW_FAILURES = 30


def start_backtest(session: Session, caller: Caller, policy_id: int, request: BacktestIn) -> Job:
    policy, _ = find_single_policy(session, caller, policy_id)
    return enqueue(session, caller, "backtest", policy.fleet_id, request.model_dump(), parent_id=policy_id)


def backtest(work: Work) -> Outcome:
    trial = intensity_trial(work) or _weibull_trial(work)
    options, histories, caveats = trial.options, trial.histories, trial.caveats
    if not len(histories.end):
        raise Invalid("no_histories", "The fleet has no histories to replay. Import its records first.")
    own = account(replay(histories, trial.judge_own(stage(work.progress, 0.0, 0.1))), options)
    result: dict[str, Any] = {"policy": work.parent_id, "in_sample": asdict(own)}
    if trial.judge_unseen is None:
        caveats.append(Caveat("nothing_held_out", "The model was made elsewhere, so nothing can be fitted again."))
    else:
        unseen, doubts = held_out(histories, work.request["folds"], trial.judge_unseen, stage(work.progress, 0.1, 1.0))
        result["held_out"] = unseen and asdict(account(unseen, options))
        caveats += doubts
    if own.actual.failures < _FEW_FAILURES:
        message = f"The records hold only {own.actual.failures} failures, so one more or fewer moves every cost a lot."
        caveats.append(Caveat("few_failures", message))
    return Outcome(result, caveats)


def _weibull_trial(work: Work) -> Trial:
    assert work.parent_id is not None
    subject = load_subject(work, work.parent_id)
    options, histories, caveats = subject.policy.options, subject.histories, subject.caveats
    if subject.asked.mode:  # a policy for one mode is not to blame for the others
        histories = one_mode(histories, subject.asked.mode, caveats)

    def judge_unseen(seen: Histories, unseen: Histories, progress: Progress) -> Judgements:
        model = fit_as_asked(seen, subject.asked, stage(progress, 0.0, 0.5))[0].model
        return judge(optimise(model, options, stage(progress, 0.5, 0.8)), unseen, stage(progress, 0.8, 1.0))

    judge_own = partial(judge, subject.policy, histories)
    return Trial(options, histories, caveats, judge_own, None if subject.asked.parameters else judge_unseen)
