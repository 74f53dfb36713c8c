"""Making a policy the fleet's own: every asset gets its advice, or none does."""

from collections import Counter

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.refresh import advise_on
from wearline.errors import Invalid, NotFound
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.fleets import lock_fleet
from wearline.records.histories import asset_batches, timelines_of
from wearline.records.tables import Asset, Fleet


def start_activation(session: Session, caller: Caller, fleet: Fleet, policy_id: int) -> Job:
    try:
        policy = find_succeeded(session, caller, policy_id, "policy")
    except NotFound as error:
        raise Invalid(error.code, error.detail) from None
    if policy.fleet_id != fleet.id:
        raise Invalid(
            "policy_of_another_fleet",
            f"Policy {policy_id} belongs to another fleet. Post its model's parameters to this one, and optimise that.",
        )
    return enqueue(session, caller, "activation", fleet.id, {"policy": policy_id}, parent_id=policy_id)


def activate(work: Work) -> Outcome:
    session = work.session
    fleet = lock_fleet(session, work.fleet_id, whole=True)
    _refuse_if_overtaken(session, work)
    fleet.policy_id = work.parent_id
    total = session.scalar(select(func.count()).where(Asset.fleet_id == fleet.id)) or 1
    decisions: Counter[str] = Counter(replace=0, dont_replace=0, no_advice=0)
    done = 0
    for assets in asset_batches(session, fleet):
        advice = advise_on(session, fleet, timelines_of(session, fleet, assets))
        decisions.update(recommendation.decision for recommendation in advice.values())
        done += len(assets)
        work.progress(done / total)
    return Outcome({"policy": work.parent_id, "decisions": dict(decisions)})


def _refuse_if_overtaken(session: Session, work: Work) -> None:
    """Jobs can run out of order, but the policy asked for last must be the one that stays."""
    later = (Job.fleet_id == work.fleet_id) & (Job.kind == "activation") & (Job.id > work.job_id)
    if overtaker := session.scalar(select(Job.id).where(later, Job.status == "succeeded")):
        raise Invalid("superseded", f"Activation {overtaker} was asked for later and has taken effect, so it stands.")
