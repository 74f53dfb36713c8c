"""What each component in service stands to gain from a shutdown, or why that cannot be told."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from typing import NamedTuple, cast

import numpy as np
from sqlalchemy.orm import Session

from engine.catalogue import WITHHOLDING
from engine.options import Costs
from engine.planning.shutdown_worth import Mode, Worth, worth_of_replacing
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

_LIKELY = 0.5
_LONG_UNHEARD = timedelta(days=365)


@dataclass
class Prospect:
    """Of one component."""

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
    prospect: Prospect
    timeline: Timeline  # of the component
    advice: dict[int, Advice]  # by policy: one for each failure mode
    lead: float  # the working age from its latest record to the shutdown
    span: float  # and from there to the next


def prospects_of(
    session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline], request: ShutdownIn
) -> dict[int, list[Prospect]]:
    """By asset id, for those in service."""
    advised, found = advice_by_part(session, fleet, policy_id, timelines), defaultdict(list)
    uses = {each.asset.id: use_of(fleet, each) for each in timelines if each.asset.id in advised}
    for component, parts in components_of(session, policy_id).items():
        policies, cases = {part.policy: load_policy(session, part.policy) for part in parts}, []
        for whole in timelines:
            advice = {key: each for key, each in advised.get(whole.asset.id, {}).items() if key in policies}
            if not advice:  # it is out of service, or has no such part
                continue
            found[whole.asset.id].append(prospect := _priced(component, [*policies.values()], request))
            timeline = timeline_from(whole.asset, whole.usages, component) if component else whole
            if _has_figures(prospect, policies, advice) and (
                ahead := _use_ahead(prospect, fleet, timeline, uses[whole.asset.id], request)
            ):
                cases.append(_Case(prospect, timeline, advice, *ahead))
        if cases:
            _fill_in(cases, fleet, policies)
    return found


def _priced(component: str | None, policies: Sequence[Policy], request: ShutdownIn) -> Prospect:
    """Where its failure modes' policies differ on the cost of replacing it, the dearest counts."""
    if not all(each.options.costs for each in policies):
        return Prospect(component, flags=["no_costs"])
    options = max((each.options for each in policies), key=lambda each: cast(Costs[float], each.costs).preventive)
    price, downtime = options.preventive_cost or 0.0, options.preventive_downtime * options.preventive_downtime_cost
    shared = min(request.shared_cost, price)
    return Prospect(component, price - shared, shared + downtime * request.count_downtime)


def _has_figures(prospect: Prospect, policies: dict[int, Policy], advice: dict[int, Advice]) -> bool:
    """If it has none, the prospect is told why."""
    for policy_id, each in advice.items():
        overdue_at = each.fields.get("overdue_at")
        if each.condition is None:
            prospect.flags.append("no_figures")
            prospect.reason = each.fields["reason"]
        # A model that goes by age alone has no readings to grow old, and what is due stays due.
        elif (
            overdue_at
            and policies[policy_id].inputs.sources
            and (lapsed(each.fields) or each).fields["decision"] == "no_advice"
        ):
            prospect.flags.append("overdue")
    return not prospect.flags


def _use_ahead(
    prospect: Prospect, fleet: Fleet, timeline: Timeline, use: Use | None, request: ShutdownIn
) -> tuple[float, float] | None:
    """The lead and the span. What is assumed of them, or keeps them from being known, is noted on the prospect."""
    life = timeline.lives[-1]
    if use is None:
        if (at_most := use_without_stops(fleet)) is None:
            prospect.flags.append("no_rate_of_use")
            return None
        use = Use(at_most, life.latest_record.date or life.latest_record.recorded_at, life.end)
        prospect.flags.append("use_assumed")
    raised = {
        "idle": use.per_day == 0,
        "long_unheard": fleet.clock == "meter" and utc_now() - use.moment > _LONG_UNHEARD,
        "work_planned": bool(timeline.asset.planned),
    }
    prospect.flags += [flag for flag, is_raised in raised.items() if is_raised]
    prospect.use_per_day = use.per_day
    usage = use.usage_at(datetime.combine(request.date, time()))
    return max(usage - life.end, 0.0), use.per_day * (request.next_date - request.date).days


def _fill_in(cases: Sequence[_Case], fleet: Fleet, policies: dict[int, Policy]) -> None:
    worth = _worth(cases, fleet, policies)
    failure_cost = max(cast(Costs[float], each.options.costs).failure for each in policies.values())
    for case, (saving, before, between) in zip(cases, np.column_stack(worth).tolist(), strict=True):
        prospect = case.prospect
        flags = {flag for each in case.advice.values() for flag in each.fields["flags"]}
        prospect.flags += ["beyond_data"] * bool(flags & {"age_beyond_data", "readings_beyond_data"})
        if "past_limit" in flags:
            saving, before, between = failure_cost, 1.0, 1.0  # left in, it is a failure from the first day
            prospect.flags.append("past_limit")
        elif flags & WITHHOLDING:  # such figures can show that replacing pays, but not that it does not
            prospect.flags.append("readings_lacking")
            if saving <= (prospect.own_cost or 0.0) + prospect.stop_cost:
                continue
        prospect.flags += ["may_not_last"] * (before > _LIKELY and "past_limit" not in flags)
        if np.isfinite([saving, before, between]).all():
            prospect.saving, prospect.fails_before, prospect.fails_between = saving, before, between
        else:
            prospect.flags.append("new_life_unknown")


def _worth(cases: Sequence[_Case], fleet: Fleet, policies: dict[int, Policy]) -> Worth:
    modes = []
    for policy_id, policy in policies.items():
        states = policy.load([(case.advice[policy_id].condition or {})[str(policy_id)] for case in cases])
        costs, left = cast(Costs[float], policy.options.costs), policy.plan(states).life
        modes.append(Mode(left, _new_life(cases, fleet, policy), costs, states.age, policy.options.minimum_age))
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
