"""What each component in service stands to gain from a shutdown, or why that is unknown."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from typing import NamedTuple, cast

import numpy as np
from sqlalchemy.orm import Session

from engine.catalogue import WITHHOLDING
from engine.options import Costs
from engine.planning.shutdown_worth import FailureMode, Worth, worth_of_replacing
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.policy import Policy
from engine.rules.readings import prepare
from wearline.advice.assessment import advice_by_part
from wearline.advice.decisions import histories_in_service
from wearline.advice.lapsing import lapsed
from wearline.advice.steps import Advice
from wearline.core.fields import utc_now
from wearline.planning.shutdowns.schemas import ShutdownIn
from wearline.policies.stored import components_of, load_policy
from wearline.records.lives import Life, Timeline, timeline_from
from wearline.records.tables import Fleet
from wearline.worklist.use import Use, use_of, use_without_stops

_LIKELY = 0.5  # a greater chance of failing before the shutdown is flagged `may_not_last`
_LONG_UNHEARD = timedelta(days=365)


@dataclass
class ComponentEstimate:
    """What replacing one component at the shutdown would cost and save."""

    component: str | None
    own_cost: float | None = None
    stop_cost: float = 0.0  # which it shares with the asset's other components
    saving: float | None = None
    fails_before: float | None = None
    fails_between: float | None = None
    use_per_day: float | None = None
    flags: list[str] = field(default_factory=list)
    reason: str = ""  # the advice's own, where that has no figures


class _Case(NamedTuple):
    estimate: ComponentEstimate
    timeline: Timeline  # of the component
    advice: dict[int, Advice]  # by policy: one for each failure mode
    lead: float  # the working age from its latest record to the shutdown
    span: float  # and from there to the next


def estimates_for(
    session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline], request: ShutdownIn
) -> dict[int, list[ComponentEstimate]]:
    """By asset id, for those in service."""
    advised, found = advice_by_part(session, fleet, policy_id, timelines), defaultdict(list)
    uses = {whole.asset.id: use_of(fleet, whole) for whole in timelines if whole.asset.id in advised}
    for component, parts in components_of(session, policy_id).items():
        policies, cases = {part.policy: load_policy(session, part.policy) for part in parts}, []
        for whole in timelines:
            advice = {key: own for key, own in advised.get(whole.asset.id, {}).items() if key in policies}
            if not advice:  # it is out of service, or has no such part
                continue
            found[whole.asset.id].append(estimate := _priced(component, [*policies.values()], request))
            timeline = timeline_from(whole.asset, whole.usages, component) if component else whole
            if _has_figures(estimate, policies, advice) and (
                ahead := _use_ahead(estimate, fleet, timeline, uses[whole.asset.id], request)
            ):
                cases.append(_Case(estimate, timeline, advice, *ahead))
        if cases:
            _fill_in(cases, fleet, policies)
    return found


def _priced(component: str | None, policies: Sequence[Policy], request: ShutdownIn) -> ComponentEstimate:
    """Where its failure modes' policies differ on the cost of replacing it, the dearest counts."""
    if not all(policy.options.costs for policy in policies):
        return ComponentEstimate(component, flags=["no_costs"])
    options = max(
        (policy.options for policy in policies), key=lambda options: cast(Costs[float], options.costs).preventive
    )
    price, downtime = options.preventive_cost or 0.0, options.preventive_downtime * options.preventive_downtime_cost
    shared = min(request.shared_cost, price)
    return ComponentEstimate(component, price - shared, shared + downtime * request.count_downtime)


def _has_figures(estimate: ComponentEstimate, policies: dict[int, Policy], advice: dict[int, Advice]) -> bool:
    """If it has none, the reason is noted in the estimate's flags."""
    for policy_id, own in advice.items():
        overdue_at = own.fields.get("overdue_at")
        if own.condition is None:
            estimate.flags.append("no_figures")
            estimate.reason = own.fields["reason"]
        # A model that goes by age alone has no readings to grow old, and what is due stays due.
        elif (
            overdue_at
            and policies[policy_id].inputs.sources
            and (lapsed(own.fields) or own).fields["decision"] == "no_advice"
        ):
            estimate.flags.append("overdue")
    return not estimate.flags


def _use_ahead(
    estimate: ComponentEstimate, fleet: Fleet, timeline: Timeline, use: Use | None, request: ShutdownIn
) -> tuple[float, float] | None:
    """The working age until the shutdown, and from there to the next. Any assumption or obstacle is flagged."""
    life = timeline.lives[-1]
    if use is None:
        if (at_most := use_without_stops(fleet)) is None:
            estimate.flags.append("no_rate_of_use")
            return None
        use = Use(at_most, life.latest_record.date or life.latest_record.recorded_at, life.end)
        estimate.flags.append("use_assumed")
    raised = {
        "idle": use.per_day == 0,
        "long_unheard": fleet.clock == "meter" and utc_now() - use.moment > _LONG_UNHEARD,
        "work_planned": bool(timeline.asset.planned),
    }
    estimate.flags += [flag for flag, is_raised in raised.items() if is_raised]
    estimate.use_per_day = use.per_day
    usage = use.usage_at(datetime.combine(request.date, time()))
    return max(usage - life.end, 0.0), use.per_day * (request.next_date - request.date).days


def _fill_in(cases: Sequence[_Case], fleet: Fleet, policies: dict[int, Policy]) -> None:
    worth = _worth(cases, fleet, policies)
    failure_cost = max(cast(Costs[float], policy.options.costs).failure for policy in policies.values())
    for case, (saving, before, between) in zip(cases, np.column_stack(worth).tolist(), strict=True):
        estimate = case.estimate
        flags = {flag for own in case.advice.values() for flag in own.fields["flags"]}
        estimate.flags += ["beyond_data"] * bool(flags & {"age_beyond_data", "readings_beyond_data"})
        if "past_limit" in flags:
            saving, before, between = failure_cost, 1.0, 1.0  # left in, it is a failure from the first day
            estimate.flags.append("past_limit")
        elif flags & WITHHOLDING:  # such figures can show that replacing pays, but not that it does not
            estimate.flags.append("readings_lacking")
            if saving <= (estimate.own_cost or 0.0) + estimate.stop_cost:
                continue
        estimate.flags += ["may_not_last"] * (before > _LIKELY and "past_limit" not in flags)
        if np.isfinite([saving, before, between]).all():
            estimate.saving, estimate.fails_before, estimate.fails_between = saving, before, between
        else:
            estimate.flags.append("new_life_unknown")


def _worth(cases: Sequence[_Case], fleet: Fleet, policies: dict[int, Policy]) -> Worth:
    modes = []
    for policy_id, policy in policies.items():
        states = policy.load([(case.advice[policy_id].condition or {})[str(policy_id)] for case in cases])
        costs, left = cast(Costs[float], policy.options.costs), policy.plan(states).life
        modes.append(FailureMode(left, _new_life(cases, fleet, policy), costs, states.age, policy.options.minimum_age))
    return worth_of_replacing(modes, np.array([case.lead for case in cases]), np.array([case.span for case in cases]))


def _new_life(cases: Sequence[_Case], fleet: Fleet, policy: Policy) -> LifeDistribution:
    """Of a like component put in at the shutdown. The asset keeps its attributes and its past."""
    lives = []
    for case in cases:
        *earlier, old = case.timeline.lives
        usage = old.end + case.lead
        new = Life(usage, usage, old.install and old.install._replace(age=None))
        lives.append((replace(case.timeline, lives=[*earlier, replace(old, end=usage, running=False), new]), new))
    return policy.plan(prepare(policy, *histories_in_service(fleet, policy, lives)).states).life
