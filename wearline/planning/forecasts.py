"""What a fleet will need in the coming periods, as a job."""

from typing import Any

import numpy as np
from sqlalchemy import Subquery, select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.planning.forecast import Forecast, count_runs, forecast
from engine.rules.policy import Policy
from wearline.access.callers import Caller
from wearline.advice.current import complete_advice
from wearline.core.errors import Conflict, Invalid
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.policies.caveats import caveats_of
from wearline.policies.schemas import ForecastIn, PartOut
from wearline.policies.stored import components_of, load_joined, load_policy, parts_of, states_of
from wearline.records.tables import Fleet


def start_forecast(session: Session, caller: Caller, fleet: Fleet, request: ForecastIn) -> Job:
    policy_id, _ = _policy_and_advice(session, fleet, request)
    for policy, _ in _components(session, policy_id):
        count_runs(policy, 1, request.period * request.periods)
    return enqueue(session, caller, "forecast", fleet.id, request.model_dump(mode="json"))


def forecast_fleet(work: Work) -> Outcome:
    request = ForecastIn.model_validate(work.request)
    with work.database.read() as session:
        policy_id, advice = _policy_and_advice(session, session.get_one(Fleet, work.fleet_id), request)
        components, caveats = _components(session, policy_id), list(caveats_of(session, policy_id))
        stored = session.execute(select(advice.c.condition, advice.c.units).order_by(advice.c.asset_id)).all()
    simulated, included = [], np.zeros(len(stored), dtype=bool)
    counts = np.array([count for _, count in stored], dtype=np.int64)
    for policy, parts in components:
        policies = [str(part.policy) for part in parts]
        if rows := [row for row, (condition, _) in enumerate(stored) if policies[0] in (condition or {})]:
            count_runs(policy, int(counts[rows].sum()), request.period * request.periods)
            # An asset whose life stands for many is simulated as many.
            states = states_of(policy, policies, [stored[row][0] or {} for row in rows])
            simulated.append((policy, states[np.repeat(np.arange(len(rows)), counts[rows])], parts))
            included[rows] = True
    if not (assets := int(counts[included].sum())):
        raise Conflict("nothing_to_forecast", "No asset in service has advice with figures. Post their inspections.")
    subjects = [(policy, states) for policy, states, _ in simulated]
    found = forecast(subjects, request.period, request.periods, request.level, work.progress)
    modes = [
        {"component": part.component, "mode": part.mode, "failures": failures.get(number, 0.0)}
        for (*_, parts), failures in zip(simulated, found.by_mode, strict=True)
        for number, part in enumerate(parts)
    ]
    if left_out := int(counts.sum()) - assets:
        message = (
            f"Assets without advice are left out, so the fleet will need more than this: {left_out}. Inspect them."
        )
        caveats.append(Caveat("assets_left_out", message))
    periods = [
        _period(found, number, number * request.period, (number + 1) * request.period)
        for number in range(request.periods)
    ]
    total = _period(found, -1, 0.0, request.periods * request.period)
    result = {"policy": policy_id, "assets": assets, "runs": found.runs, "periods": periods, "total": total}
    return Outcome(result | {"modes": modes}, caveats)


def _policy_and_advice(session: Session, fleet: Fleet, request: ForecastIn) -> tuple[int, Subquery]:
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "A forecast follows the fleet's active policy. Activate one first.")
    advice = complete_advice(session, fleet)
    parts = [part.policy for part in parts_of(session, fleet.policy_id)]
    policy_id = request.policy or fleet.policy_id
    if policy_id not in (fleet.policy_id, *parts):
        listed = ", ".join(map(str, parts))
        raise Invalid(
            "which_policy", f"A forecast is for the active policy. Leave `policy` out, or give one of: {listed}."
        )
    return policy_id, advice


def _components(session: Session, policy_id: int) -> list[tuple[Policy, list[PartOut]]]:
    """Each with its modes, the first of which to fail or be due ends its life."""
    return [
        (load_joined(session, policy_id, name) if len(parts) > 1 else load_policy(session, parts[0].policy), parts)
        for name, parts in components_of(session, policy_id).items()
    ]


def _period(found: Forecast, row: int, start: float, end: float) -> dict[str, Any]:
    estimates = {"failures": found.failures, "planned": found.planned, "spares": found.spares, "cost": found.cost}
    return {"start": start, "end": end} | {
        name: estimate and {"mean": estimate.mean[row], "lower": estimate.lower[row], "upper": estimate.upper[row]}
        for name, estimate in estimates.items()
    }
