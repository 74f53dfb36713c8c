"""How the component in service came to its present advice."""

from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Floats
from engine.catalogue import NO_INPUT
from engine.histories import Histories
from engine.histories.derived.columns import carry_forward
from engine.histories.moments import Moments, delay_services
from engine.prediction.non_values import without_non_values
from engine.rules.policy import Policy
from engine.rules.readings import prepare
from engine.wording import in_words
from wearline.advice.decisions import decisions_at, histories_in_service
from wearline.advice.steps import RuleDecision
from wearline.core.charts import visible
from wearline.core.errors import Conflict, Invalid
from wearline.policies.stored import deciding_policy, parts_of
from wearline.records.assets import find_asset
from wearline.records.histories import timelines_of
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

_MOST_POINTS = 150  # in a chart, each of which costs a decision


@dataclass(frozen=True)
class LifeInService:
    policy: Policy
    timeline: Timeline
    life: Life


def course_of(session: Session, fleet: Fleet, tag: str, policy_id: int | None) -> LifeInService:
    """The asset's life in service under the active policy; of a joined one, under the part named, or else the first."""
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "The fleet has no active policy. Activate one first.")
    part = next((part for part in parts_of(session, fleet.policy_id) if policy_id in (None, part.policy)), None)
    if part is None:
        raise Invalid("which_policy", f"Policy {policy_id} is not one of the active policy's parts.")
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, tag)], part.component)
    if timeline.in_service is None:
        raise Conflict("out_of_service", "The asset has no component in service. Post its install.")
    return LifeInService(deciding_policy(session, fleet.policy_id, part), timeline, timeline.in_service)


def decisions_along(fleet: Fleet, course: LifeInService) -> list[tuple[float, RuleDecision]]:
    """The age at each inspection that had the readings needed, and what the rule made of all that was then known.

    Of very many inspections, only those that would show in a chart are taken.
    """
    histories, ([life], _) = histories_in_service(fleet, course.policy, [(course.timeline, course.life)])
    ages = histories.age[histories.life == life]
    if len(ages) > _MOST_POINTS:
        ages = ages[visible(ages, _levels(course.policy, histories.lives(np.array([life]))), _MOST_POINTS)]
    found = decisions_at(fleet, course.policy, delay_services(histories), Moments(np.full(len(ages), life), ages))
    return [
        (age, decision)
        for age, decision in zip(ages.tolist(), found, strict=True)
        if NO_INPUT.isdisjoint(decision.flags)
    ]


def _levels(policy: Policy, life: Histories) -> Floats:
    """A value for each inspection, to pick the extremes by: the composite, or else the largest standard score."""
    life = without_non_values(life, policy.predictor.ranges)
    life = life.measurements([name for name in policy.inputs.sources if name in life.names])
    life = replace(life, readings=np.nan_to_num(carry_forward(life.life, life.readings)))

    def composites(rows: slice) -> Floats | None:
        states = policy.states(delay_services(life), Moments(life.life[rows], life.age[rows]))
        return policy.indicators(states).get("composite")

    # The last alone shows whether the kind has a composite. One that needs earlier lives is too slow to ask for all.
    if (
        policy.predictor.renews
        and composites(slice(-1, None)) is not None
        and (every := composites(slice(None))) is not None
    ):
        return every
    spread = life.readings.std(axis=0)
    scores = (life.readings - life.readings.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
    highest, lowest = scores.max(axis=1, initial=0.0), scores.min(axis=1, initial=0.0)
    return np.asarray(np.where(highest >= -lowest, highest, lowest))


def risk_factors(fleet: Fleet, course: LifeInService) -> list[tuple[str, float]]:
    """How many times each measurement, or set that acts as one, now multiplies the risk; the greatest first."""
    policy = course.policy
    states = prepare(policy, *histories_in_service(fleet, policy, [(course.timeline, course.life)])).states
    factors: dict[str, float] = {}
    for covariate, factor in policy.predictor.risk_factors(states).items():
        name = in_words([*policy.inputs.behind(covariate)], most=3)
        factors[name] = factors.get(name, 1.0) * float(factor[0])
    return sorted(factors.items(), key=lambda factor: -factor[1])
