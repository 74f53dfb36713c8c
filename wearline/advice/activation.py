"""Making a policy the fleet's own: every asset gets its advice, or none does."""

from collections import Counter

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.refresh import advise_on
from wearline.errors import Invalid
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.policies.joining import find_fleets_policy, uncovered_failures
from wearline.policies.stored import parts_of
from wearline.records.fleets import lock_fleet
from wearline.records.histories import asset_batches, timelines_of
from wearline.records.tables import Asset, Fleet


def start_activation(session: Session, caller: Caller, fleet: Fleet, policy_id: int) -> Job:
    find_fleets_policy(session, caller, fleet, policy_id)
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
    caveats = uncovered_failures(session, fleet.id, parts_of(session, work.request["policy"]))
    return Outcome({"policy": work.parent_id, "decisions": dict(decisions)}, caveats)


def _refuse_if_overtaken(session: Session, work: Work) -> None:
    """Jobs can run out of order, but the policy asked for last must be the one that stays."""
    later = (Job.fleet_id == work.fleet_id) & (Job.kind == "activation") & (Job.id > work.job_id)
    if overtaker := session.scalar(select(Job.id).where(later, Job.status == "succeeded")):
        raise Invalid("superseded", f"Activation {overtaker} was asked for later and has taken effect, so it stands.")
