"""Each kind of model has its own way to advice. This is where they are told apart."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from wearline.advice.opinions import Opinion, weibull_opinions, weibull_reliability
from wearline.advice.schemas import ReliabilityOut
from wearline.kinds.intensity.stored import load_intensity
from wearline.kinds.weibull_phm.stored import load_model, sources_of
from wearline.policies.schemas import PartOut
from wearline.policies.stored import parts_of
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet
from wearline.repairable.opinions import intensity_opinions, intensity_reliability, intensity_sources


def opinions_of(session: Session, fleet: Fleet, part: PartOut, lives: Sequence[tuple[Timeline, Life]]) -> list[Opinion]:
    if not lives:
        return []
    return (intensity_opinions if part.kind == "intensity" else weibull_opinions)(session, fleet, part, lives)


def reliability_of(session: Session, condition: dict[str, Any]) -> ReliabilityOut:
    first = next(iter(condition.values()))  # an intensity model is never joined with another
    return intensity_reliability(session, first) if "situation" in first else weibull_reliability(session, condition)


def sources_in_use(session: Session, fleet: Fleet) -> set[str]:
    """The measurements and attributes that the active policy needs."""
    used: set[str] = set()
    for part in parts_of(session, fleet.policy_id) if fleet.policy_id else []:
        if part.kind == "intensity":
            used.update(intensity_sources(load_intensity(session, part.model)))
        else:
            used.update(sources_of(load_model(session, part.model).covariates))
    return used
