"""How the component in service came to its present advice."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy.orm import Session

from engine.advice.adviser import Adviser
from engine.advice.readings import prepare
from engine.histories.moments import Moments, delay_services
from engine.validation.results import evenly
from engine.wording import in_words
from wearline.advice.decisions import decisions_at, histories_in_service
from wearline.advice.steps import RuleDecision
from wearline.core.errors import Conflict, Invalid
from wearline.policies.stored import load_adviser, parts_of
from wearline.records.assets import find_asset
from wearline.records.histories import timelines_of
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

_MOST_POINTS = 150
_LACKING = {"missing_readings", "missing_attribute", "undefined_covariate", "asset_not_in_model"}


@dataclass(frozen=True)
class LifeInService:
    adviser: Adviser
    timeline: Timeline
    life: Life


def course_of(session: Session, fleet: Fleet, tag: str, policy_id: int | None) -> LifeInService:
    """The asset's life in service under the active policy; of a joined one, under the part named, or else the first."""
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "The fleet has no active policy. Activate one first.")
    part = next((each for each in parts_of(session, fleet.policy_id) if policy_id in (None, each.policy)), None)
    if part is None:
        raise Invalid("which_policy", f"Policy {policy_id} is not one of the active policy's parts.")
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, tag)], part.component)
    if timeline.in_service is None:
        raise Conflict("out_of_service", "The asset has no component in service. Post its install.")
    return LifeInService(load_adviser(session, part.policy), timeline, timeline.in_service)


def decisions_along(fleet: Fleet, course: LifeInService) -> list[tuple[float, RuleDecision]]:
    """The age at each inspection that had the readings needed, and what the rule made of all that was then known."""
    histories, ([life], _) = histories_in_service(fleet, course.adviser, [(course.timeline, course.life)])
    ages = histories.age[histories.life == life]
    ages = ages[evenly(len(ages), _MOST_POINTS)]
    found = decisions_at(fleet, course.adviser, delay_services(histories), Moments(np.full(len(ages), life), ages))
    return [(age, each) for age, each in zip(ages.tolist(), found, strict=True) if _LACKING.isdisjoint(each.flags)]


def risk_factors(fleet: Fleet, course: LifeInService) -> list[tuple[str, float]]:
    """How many times each measurement, or set that acts as one, now multiplies the risk; the greatest first."""
    adviser = course.adviser
    states = prepare(adviser, *histories_in_service(fleet, adviser, [(course.timeline, course.life)])).states
    factors: dict[str, float] = {}
    for covariate, factor in adviser.risk_factors(states).items():
        name = in_words([*adviser.sources_behind(covariate)], most=3)
        factors[name] = factors.get(name, 1.0) * float(factor[0])
    return sorted(factors.items(), key=lambda factor: -factor[1])
