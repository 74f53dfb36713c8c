"""The policies of one component's failure modes, priced as one, and the figures that a joined policy gives for them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from engine.rules.pricing.joined import JoinedPricing
from engine.rules.pricing.joined_trial import Mode, mode_of
from wearline.core.stored_names import as_answered
from wearline.kinds.studies import OutcomeOut
from wearline.models.stored import histories_for, load_model
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_policy


def load_modes(session: Session, fleet_id: int, parts: Sequence[PartOut]) -> list[Mode]:
    modes = []
    for part in parts:
        policy, histories = load_policy(session, part.policy), None
        if policy.rule.alarms:
            histories = histories_for(session, fleet_id, load_model(session, part.model).request, every=True)[0]
        modes.append(mode_of(policy, name_of(part), histories))
    return modes


def name_of(part: PartOut) -> str:
    return f"{part.component} {part.mode}"


def figures_of_modes(pricing: JoinedPricing) -> dict[str, Any]:
    alternatives = {name: as_answered(OutcomeOut, long_run) for name, long_run in pricing.alternatives.items()}
    own, rule = as_answered(OutcomeOut, pricing.long_run), pricing.rule
    return {
        "replacement_age": own.pop("age"),
        **own,
        "control_limit": rule and rule.limit,
        "cost_rate_error": pricing.error,
        "method": "integration" if pricing.is_exact else "simulation",
        "alternatives": alternatives,
    }
