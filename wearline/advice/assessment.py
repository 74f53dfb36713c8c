"""What a policy says of each asset in service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from wearline.records.lives import Timeline
from wearline.records.tables import Fleet


@dataclass(frozen=True)
class Assessment:
    advice: dict[str, Any]  # the fields of a recommendation
    condition: dict[str, Any] | None = None
    urgency: float = 0.0


OUT_OF_SERVICE = Assessment(
    {"decision": "no_advice", "reason": "No component is in service.", "flags": ["out_of_service"]}
)


def assess(session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]) -> list[Assessment]:
    raise NotImplementedError
