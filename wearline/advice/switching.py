"""What readers see while a fleet changes its policy: the former one's advice never passes for current."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.advice.steps import AdviceFields
from wearline.advice.tables import Switch
from wearline.core.errors import Conflict
from wearline.records.tables import Fleet


def switching_fleets(session: Session) -> list[int]:
    return list(session.scalars(select(Switch.fleet_id)))


def require_settled(session: Session, fleet: Fleet) -> None:
    """For figures that add up the whole fleet's advice."""
    if fleet.id in switching_fleets(session):
        raise Conflict(
            "policy_changing", f"'{fleet.name}' is changing its policy. Ask again once every asset has its new advice."
        )


def awaited(former: Mapping[str, Any] | None) -> AdviceFields:
    """What is shown for an asset that the active policy has not reached yet."""
    reason = "No advice can be given yet. The fleet's policy has just changed, and this asset's turn is coming."
    if former and former["decision"] == "replace":
        reason += " The policy before called for its replacement."
    return {"decision": "no_advice", "reason": reason, "flags": ["policy_changing"]}
