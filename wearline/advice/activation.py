"""Making a policy the fleet's own: every asset gets its advice, or none does."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.recommendations import count_decisions
from wearline.advice.refresh import refresh_fleet
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.errors import Invalid
from wearline.db.bulk import MANY_ROWS, update_statistics
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.policies.caveats import caveats_of
from wearline.policies.joining import find_fleets_policy, uncovered_failures
from wearline.policies.stored import parts_of
from wearline.records.fleets import lock_fleet
from wearline.records.tables import Fleet


def start_activation(session: Session, caller: Caller, fleet: Fleet, policy_id: int) -> Job:
    find_fleets_policy(session, caller, fleet, policy_id)
    return enqueue(session, caller, "activation", fleet.id, {"policy": policy_id}, parent_id=policy_id)


def activate(work: Work) -> Outcome:
    session = work.session
    fleet = lock_fleet(session, work.fleet_id, whole=True)
    _refuse_if_overtaken(session, work)
    fleet.policy_id = work.parent_id
    refresh_fleet(session, fleet, work.progress)
    decisions = count_decisions(session, fleet)
    if sum(decisions.values()) >= MANY_ROWS:
        update_statistics(session, [Recommendation, CurrentAdvice])
    caveats = uncovered_failures(session, fleet.id, parts_of(session, work.request["policy"]))
    caveats += [each for each in caveats_of(session, work.request["policy"]) if each not in caveats]
    return Outcome({"policy": work.parent_id, "decisions": decisions}, caveats)


def _refuse_if_overtaken(session: Session, work: Work) -> None:
    """Jobs can run out of order, but the policy asked for last must be the one that stays."""
    later = (Job.fleet_id == work.fleet_id) & (Job.kind == "activation") & (Job.id > work.job_id)
    if overtaker := session.scalar(select(Job.id).where(later, Job.status == "succeeded")):
        raise Invalid("superseded", f"Activation {overtaker} was asked for later and has taken effect, so it stands.")
