"""A backtest, as a job."""

from functools import partial
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.errors import ENOUGH_FAILURES
from engine.evaluation.accounts import account
from engine.evaluation.replay import Replay, held_out, replay
from engine.histories import Histories
from engine.kinds.life.by_age import best_age
from engine.prediction.non_values import ranges_of
from engine.rules.policy import Policy
from wearline.access.callers import Caller
from wearline.backtests.joined import backtest_joined
from wearline.backtests.schemas import BacktestIn, ReplayOut
from wearline.core.errors import Invalid
from wearline.core.stored_names import as_answered
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.interface import AnyKind
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.registry import KINDS
from wearline.models.stored import StoredModel, histories_for, load_model
from wearline.policies.caveats import caveats_of
from wearline.policies.optimising import optimise
from wearline.policies.stored import load_policy, parts_of


def start_backtest(session: Session, caller: Caller, policy_id: int, request: BacktestIn) -> Job:
    policy = find_succeeded(session, caller, policy_id, "policy")
    return enqueue(session, caller, "backtest", policy.fleet_id, request.model_dump(), parent_id=policy_id)


def backtest(work: Work) -> Outcome:
    assert work.parent_id is not None
    with work.database.read() as session:
        is_joined = len(parts_of(session, work.parent_id)) > 1
    result, caveats = (backtest_joined if is_joined else _backtest_single)(work, work.parent_id)
    if (failures := result["in_sample"]["actual"]["failures"]) < ENOUGH_FAILURES:
        message = f"The records hold only {failures} failures, so one more or fewer moves every cost a lot."
        caveats.append(Caveat("few_failures", message))
    return Outcome(result, caveats)


def _backtest_single(work: Work, policy_id: int) -> tuple[dict[str, Any], list[Caveat]]:
    request, policy, stored, histories, caveats = load_subject(work, policy_id)
    if not len(histories.end):
        raise Invalid("no_histories", "The fleet has no histories to replay. Import its records first.")
    if not policy.predictor.renews:
        caveats.append(warning("past_as_recorded"))
    replayed = replay(policy, histories, best_age(histories, policy.options), stage(work.progress, 0.0, 0.1))
    own = account(replayed, policy.options)
    result: dict[str, Any] = {"policy": policy_id, "in_sample": as_answered(ReplayOut, own)}
    if stored.is_made_elsewhere:
        caveats.append(Caveat("nothing_held_out", "The model was made elsewhere, so nothing can be fitted again."))
    else:
        refit = partial(replay_unseen, stored.request, request)
        unseen, of_folds = held_out(histories, work.request["folds"], refit, stage(work.progress, 0.1, 1.0))
        result["held_out"] = unseen and as_answered(ReplayOut, account(unseen, policy.options))
        caveats += of_folds
    return result, caveats


def replay_unseen(
    request: ModelRequest, policy: PolicyIn, seen: Histories, unseen: Histories, progress: Progress
) -> Replay:
    """Fits and optimises on the `seen` lives, and replays the others."""
    kind = KINDS[request.kind]
    model = kind.fit(seen, request, stage(progress, 0.0, 0.5)).model
    made = policy_on_seen(kind, model, policy, seen, stage(progress, 0.5, 0.8))
    return replay(made, unseen, best_age(seen, made.options), stage(progress, 0.8, 1.0))


def policy_on_seen(kind: AnyKind, model: Any, request: PolicyIn, seen: Histories, progress: Progress) -> Policy:
    """The policy of one fold, in a backtest or an analysis. It knows only the `seen` lives, as its model does."""
    policy = optimise(kind, model, request, seen, progress)
    policy.predictor.ranges = ranges_of(seen)
    return policy


def find_single_policy(session: Session, caller: Caller, policy_id: int) -> tuple[Job, StoredModel]:
    """The policy and its model."""
    policy = find_succeeded(session, caller, policy_id, "policy")
    if policy.parent_id is None:
        raise Invalid("joined_policy", f"Policy {policy_id} joins others. Ask this of each of its `parts`.")
    return policy, load_model(session, policy.parent_id)


def load_subject(work: Work, policy_id: int) -> tuple[PolicyIn, Policy, StoredModel, Histories, list[Caveat]]:
    """The policy's request, the policy, its model, the current histories, and the warnings on them."""
    with work.database.read() as session:
        stored = load_model(session, parts_of(session, policy_id)[0].model)
        request = PolicyIn(**session.get_one(Job, policy_id).request)
        histories, caveats = histories_for(session, work.fleet_id, stored.request, every=request.rule == "alarm")
        caveats += [caveat for caveat in caveats_of(session, policy_id) if caveat not in caveats]
        return request, load_policy(session, policy_id), stored, histories, caveats
