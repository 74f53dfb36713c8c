"""A model's transition probabilities, by default over the inspection interval of its newest policy."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.jobs.schemas import WarningOut
from wearline.jobs.tables import Job
from wearline.kinds.transitions import TransitionsOut
from wearline.models.stored import load_model
from wearline.policies.caveats import caveats_to_repeat


def transitions_of(session: Session, model_id: int, interval: float | None) -> TransitionsOut:
    asked = Job.request["inspection_interval"].as_float()
    of_policies = select(asked).where(
        Job.parent_id == model_id, Job.kind == "policy", Job.status == "succeeded", asked.is_not(None)
    )
    stored = load_model(session, model_id)
    found = stored.kind.transitions(stored.result, interval or session.scalar(of_policies.order_by(Job.id.desc())))
    found.warnings += [WarningOut(**vars(caveat)) for caveat in caveats_to_repeat(stored.warnings)]
    return found
