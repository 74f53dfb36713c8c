"""The spares to hold, so that a fleet can wait out the lead time for more."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from pydantic import BaseModel, Field
from scipy.special import pdtr, pdtrik
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine.rules.policy import Policy
from wearline.advice.current import complete_advice
from wearline.core.errors import Conflict, Invalid
from wearline.core.fields import utc_now
from wearline.jobs.schemas import WarningOut
from wearline.policies.caveats import caveats_of
from wearline.policies.schemas import PartOut
from wearline.policies.stored import components_of, load_joined, load_policy
from wearline.records.tables import Fleet
from wearline.worklist.tables import WorkItem
from wearline.worklist.use import use_without_stops

USUAL_SERVICE_LEVEL = 0.95


class StockOut(BaseModel):
    component: str | None = Field(description="Null where the policy is for the asset as a whole.")
    usual_demand: float = Field(description="The mean number of replacements in one lead time.")
    hold: int = Field(description="The fewest that cover a usual lead time at the service level.")
    needed_now: int = Field(description="Likewise for the lead time that begins today: those `due`, and failures.")


class SparesOut(BaseModel):
    lead_time_days: int
    service_level: float = Field(description="The chance that the spares last through one lead time.")
    assets: int
    due: int = Field(description="The assets that are due now, or within the lead time.")
    parts: list[StockOut]
    warnings: list[WarningOut]


def spares_for(
    session: Session, fleet: Fleet, lead_time_days: int | None = None, level: float | None = None
) -> SparesOut:
    """What is not given is the fleet's own. Demand is taken as Poisson, which errs high for parts that wear out."""
    days = fleet.lead_time_days if lead_time_days is None else lead_time_days
    level = level or fleet.service_level or USUAL_SERVICE_LEVEL
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "Spares follow from the fleet's active policy. Activate one first.")
    advice = complete_advice(session, fleet)
    if days is None:
        raise Invalid(
            "no_lead_time", "Spares cover the lead time for parts. Give lead_time_days, here or on the fleet."
        )
    is_due = WorkItem.due_date <= utc_now().date() + timedelta(days)
    unadvised = session.scalar(select(func.count()).where(advice.c.decision == "no_advice"))
    counts = func.count(), func.count(WorkItem.use_per_day), func.count().filter(is_due)
    means = func.avg(WorkItem.use_per_day), func.avg(WorkItem.risk), func.avg(WorkItem.risk).filter(is_due.is_not(True))
    assets, timed, due, per_day, risk, risk_of_rest = session.execute(
        select(*counts, *means).where(WorkItem.fleet_id == fleet.id)
    ).one()
    warnings = [WarningOut(**vars(caveat)) for caveat in caveats_of(session, fleet.policy_id)]
    if timed < assets:
        taken = "to work as much as the others" if timed else "never to stop"
        message = f"Assets with no known rate of use are taken {taken}: {assets - timed}. Post dates with their meters."
        warnings.append(WarningOut(code="use_assumed", message=message))
        if not timed and (per_day := use_without_stops(fleet)) is None:
            raise Conflict("use_unknown", "No asset's rate of use is known. Post dates with their meters.")
    if unadvised:
        message = f"Assets without advice may be due too, so more may be needed now: {unadvised}. Inspect them."
        warnings.append(WarningOut(code="assets_left_out", message=message))

    worked = assets * (per_day or 0.0) * days
    usual: dict[str | None, float] = defaultdict(float)
    failures: dict[str | None, float] = defaultdict(float)
    failures_today: dict[str | None, float] = defaultdict(float)
    for part, policy in _policies(session, fleet.policy_id):
        # A worn fleet fails faster than in the long run. The risk is the whole asset's, so modes are not added.
        at_todays_risk = worked * (risk_of_rest or 0.0) / policy.inspection_interval
        failures_today[part.component] = max(failures_today[part.component], at_todays_risk)
        if long_run := policy.rule.long_run:
            usual[part.component] += worked / long_run.mean_cycle
            failures[part.component] += worked / long_run.mean_cycle * long_run.failure_probability
        elif risk is None:
            raise Conflict(
                "nothing_to_forecast", "No asset in service has advice with figures. Post their inspections."
            )
        else:  # a repairable system has no long run, so today's intensity stands in
            usual[part.component] += worked * risk / policy.inspection_interval
            failures[part.component] += worked * (risk_of_rest or risk) / policy.inspection_interval
    parts = [
        StockOut(
            component=component,
            usual_demand=demand,
            hold=_poisson_quantile(demand, level),
            needed_now=due + _poisson_quantile(max(failures[component], failures_today[component]), level),
        )
        for component, demand in usual.items()
    ]
    return SparesOut(lead_time_days=days, service_level=level, assets=assets, due=due, parts=parts, warnings=warnings)


def _policies(session: Session, policy_id: int) -> Iterator[tuple[PartOut, Policy]]:
    """A component's modes share their replacements, so they count as one wherever they were priced as one."""
    for component, parts in components_of(session, policy_id).items():
        if len(parts) > 1 and (joint := load_joined(session, policy_id, component)).rule.pricing:
            yield parts[0], joint
        else:
            yield from ((part, load_policy(session, part.policy)) for part in parts)


def _poisson_quantile(mean: float, level: float) -> int:
    """The least s with P(N ≤ s) ≥ level."""
    below = int(pdtrik(level, mean)) if pdtr(0, mean) < level else 0
    return below if pdtr(below, mean) >= level else below + 1
