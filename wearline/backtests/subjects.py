"""The policy that a backtest or a bootstrap is about, with how its model was made."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from engine import Caveat
from engine.histories import Histories
from engine.policy import Policy
from wearline.access.callers import Caller
from wearline.core.errors import Invalid
from wearline.jobs.queue import find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Work
from wearline.kinds.weibull_phm.requests import ModelIn
from wearline.models.fitting import histories_for
from wearline.policies.stored import load_policy


@dataclass(frozen=True)
class Subject:
    policy: Policy
    model_id: int
    asked: ModelIn
    histories: Histories  # as the fleet's records now stand
    caveats: list[Caveat]


def find_single_policy(session: Session, caller: Caller, policy_id: int) -> tuple[Job, Job]:
    """The policy and its model."""
    policy = find_succeeded(session, caller, policy_id, "policy")
    if policy.parent_id is None:
        raise Invalid("joined_policy", f"Policy {policy_id} joins others. Ask this of each of its `parts`.")
    return policy, session.get_one(Job, policy.parent_id)


def load_subject(work: Work, policy_id: int) -> Subject:
    with work.database.read() as session:
        model = session.get_one(Job, session.get_one(Job, policy_id).parent_id)
        asked = ModelIn.model_validate(model.request)
        return Subject(load_policy(session, policy_id), model.id, asked, *histories_for(session, work.fleet_id, asked))
