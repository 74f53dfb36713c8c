"""How the component in service came to its present advice."""

import math
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.orm import Session

from wearline.advice.kinds import opinions_of
from wearline.advice.opinions import Opinion
from wearline.core.errors import Conflict, Invalid
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_policy, parts_of
from wearline.records.assets import find_asset
from wearline.records.histories import timelines_of
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

_MOST_POINTS = 150


@dataclass(frozen=True)
class Course:
    part: PartOut
    timeline: Timeline
    life: Life


def course_of(session: Session, fleet: Fleet, tag: str, policy_id: int | None) -> Course:
    """Under the active policy; of a joined one, under the part named, or else the first."""
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "The fleet has no active policy. Activate one first.")
    part = next((each for each in parts_of(session, fleet.policy_id) if policy_id in (None, each.policy)), None)
    if part is None:
        raise Invalid("which_policy", f"Policy {policy_id} is not one of the active policy's parts.")
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, tag)], part.component)
    if timeline.in_service is None:
        raise Conflict("out_of_service", "The asset has no component in service. Post its install.")
    return Course(part, timeline, timeline.in_service)


def opinions_along(session: Session, fleet: Fleet, course: Course) -> list[tuple[float, Opinion]]:
    """The age at each inspection that had the readings needed, and what the policy makes of all that was then known."""
    life, timeline = course.life, course.timeline
    count = len(life.inspections)
    lives = []
    for last in np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)).tolist():
        usage = life.inspections[last][0]
        notes = [note for note in life.notes if note[0] < usage]
        then = replace(life, end=usage, inspections=life.inspections[: last + 1], notes=notes)
        lives.append((replace(timeline, lives=[*timeline.lives[:-1], then]), then))
    opinions = opinions_of(session, fleet, course.part, lives)
    unknown = {"missing_readings", "missing_attribute", "undefined_covariate", "asset_not_in_model"}
    return [(then.age, each) for (_, then), each in zip(lives, opinions, strict=True) if unknown.isdisjoint(each.flags)]


def risk_factors(session: Session, fleet: Fleet, course: Course) -> list[tuple[str, float]]:
    """How many times each covariate now multiplies the hazard of its best band; the greatest first."""
    if course.part.kind != "weibull_phm":
        return []
    policy = load_policy(session, course.part.policy)
    [opinion] = opinions_of(session, fleet, course.part, [(course.timeline, course.life)])
    added = (np.array(opinion.condition["covariates"]) - policy.model.lowest_risk_values) * policy.model.gamma
    factors = [(each.name, math.exp(min(log, 700.0))) for each, log in zip(policy.model.covariates, added, strict=True)]
    return sorted(factors, key=lambda factor: -factor[1])
