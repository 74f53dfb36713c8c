"""A warning that weakens a model or a policy is repeated with every figure that is made from it."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.catalogue import GRAVE, HARMLESS
from wearline.jobs.tables import Job
from wearline.policies.stored import cached


def caveats_to_repeat(caveats: Iterable[Caveat]) -> list[Caveat]:
    """The warnings that weaken a figure, each once and the grave ones first."""
    weakening = dict.fromkeys(caveat for caveat in caveats if caveat.code not in HARMLESS)
    return sorted(weakening, key=lambda caveat: caveat.code not in GRAVE)


@cached
def caveats_of(session: Session, policy_id: int) -> list[Caveat]:
    """The warnings to repeat from a policy, from each of its parts, and from their models."""
    parts = session.scalar(select(Job.result["parts"]).where(Job.id == policy_id)) or []
    ids = [policy_id, *(part[job] for part in parts for job in ("policy", "model"))]
    stored = session.scalars(select(Job.warnings).where(Job.id.in_(ids)).order_by(Job.id.desc()))
    return caveats_to_repeat(Caveat(warning["code"], warning["message"]) for warnings in stored for warning in warnings)
