"""The policies of one component's failure modes, priced as one, and the figures that a joined policy gives for them."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy.orm import Session

from engine.histories import Histories
from engine.histories.moments import delay_services, moments_of
from engine.prediction.readings import prepare
from engine.rules.adviser import Adviser
from engine.rules.alarm import AlarmAdviser
from engine.rules.modes.pricing import JointPricing
from engine.rules.modes.trial import Mode
from engine.rules.pricing import Samples
from wearline.core.stored_names import as_answered
from wearline.kinds.interface import AnyKind
from wearline.kinds.studies import OutcomeOut
from wearline.models.stored import histories_for, load_model
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_adviser


def load_modes(session: Session, fleet_id: int, parts: Sequence[PartOut]) -> list[Mode]:
    modes = []
    for part in parts:
        stored, adviser = load_model(session, part.model), load_adviser(session, part.policy)
        is_alarm = isinstance(adviser, AlarmAdviser)
        histories = histories_for(session, fleet_id, stored.request, every=True)[0] if is_alarm else None
        modes.append(mode_of(stored.kind, stored.model, adviser, part, histories))
    return modes


def mode_of(kind: AnyKind, model: Any, adviser: Adviser, part: PartOut, histories: Histories | None) -> Mode:
    """Only an alarm needs the `histories`, on which it is priced as it is alone."""
    seed = zlib.crc32(f"{part.component} {part.mode}".encode())
    if not isinstance(adviser, AlarmAdviser) or histories is None:
        mode = kind.as_mode(model, adviser, seed)
    else:
        lives = delay_services(histories)
        moments = moments_of(lives)
        samples = Samples(lives, moments, prepare(adviser, lives, moments).states)
        mode = Mode(adviser, kind.as_mode(model, adviser.inner, seed).life, samples)
    if mode.samples and not mode.samples.simulated:  # other modes that were fitted to the same lives go with them
        lives = mode.samples.lives
        return replace(mode, pairing=f"records {zlib.crc32(lives.entry.tobytes() + lives.end.tobytes())}")
    return mode


def figures_of_modes(pricing: JointPricing) -> dict[str, Any]:
    alternatives = {name: as_answered(OutcomeOut, each) for name, each in pricing.alternatives.items()}
    own, rule = as_answered(OutcomeOut, pricing.long_run), pricing.rule
    return {
        "replacement_age": own.pop("age"),
        **own,
        "control_limit": rule and rule.limit,
        "cost_rate_error": pricing.error,
        "method": "integration" if pricing.is_exact else "simulation",
        "alternatives": alternatives,
    }
