"""The policy that a backtest or a bootstrap is about, with how its model was made."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from engine import Caveat
from engine.advice import Adviser
from engine.histories import Histories
from wearline.access.callers import Caller
from wearline.core.errors import Invalid
from wearline.jobs.queue import find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Work
from wearline.models.stored import StoredModel, histories_for, load_model
from wearline.policies.stored import load_adviser, parts_of


@dataclass(frozen=True)
class Subject:
    adviser: Adviser
    stored: StoredModel
    histories: Histories  # as the fleet's records now stand
    caveats: list[Caveat]


def find_single_policy(session: Session, caller: Caller, policy_id: int) -> tuple[Job, StoredModel]:
    """The policy and its model."""
    policy = find_succeeded(session, caller, policy_id, "policy")
    if policy.parent_id is None:
        raise Invalid("joined_policy", f"Policy {policy_id} joins others. Ask this of each of its `parts`.")
    return policy, load_model(session, policy.parent_id)


def load_subject(work: Work, policy_id: int) -> Subject:
    with work.database.read() as session:
        stored = load_model(session, parts_of(session, policy_id)[0].model)
        return Subject(load_adviser(session, policy_id), stored, *histories_for(session, work.fleet_id, stored.request))
