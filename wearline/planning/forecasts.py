"""What a fleet will need in the coming periods, as a job."""

from typing import Any

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.forecast import Forecast, count_runs, forecast
from wearline.access.callers import Caller
from wearline.advice.switching import require_settled
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.errors import Conflict, Invalid
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.policies.caveats import caveats_of
from wearline.policies.schemas import ForecastIn
from wearline.policies.stored import load_adviser, parts_of
from wearline.records.tables import Event, Fleet


def start_forecast(session: Session, caller: Caller, fleet: Fleet, request: ForecastIn) -> Job:
    count_runs(load_adviser(session, _policy_for(session, fleet, request)), 1, request.period * request.periods)
    return enqueue(session, caller, "forecast", fleet.id, request.model_dump(mode="json"))


def forecast_fleet(work: Work) -> Outcome:
    request = ForecastIn.model_validate(work.request)
    with work.database.read() as session:
        policy_id = _policy_for(session, session.get_one(Fleet, work.fleet_id), request)
        adviser, caveats = load_adviser(session, policy_id), list(caveats_of(session, policy_id))
        installs = select(Event.count).where(Event.asset_id == CurrentAdvice.asset_id, Event.event == "install")
        count = func.coalesce(installs.order_by(Event.id.desc()).limit(1).scalar_subquery(), 1)
        current = select(Recommendation.condition, count).join(
            CurrentAdvice, CurrentAdvice.recommendation_id == Recommendation.id
        )
        stored = session.execute(
            current.where(CurrentAdvice.fleet_id == work.fleet_id).order_by(CurrentAdvice.asset_id)
        ).all()
    known = [(condition, count) for each, count in stored if (condition := (each or {}).get(str(policy_id)))]
    if not known:
        raise Conflict("nothing_to_forecast", "No asset in service has advice with figures. Post their inspections.")
    # An asset whose life stands for many is simulated as many.
    conditions, counts = zip(*known, strict=True)
    assets = sum(counts)
    count_runs(adviser, assets, request.period * request.periods)
    states = adviser.load(conditions)[np.repeat(np.arange(len(counts)), counts)]
    found = forecast(adviser, states, request.period, request.periods, request.level, work.progress)
    if left_out := sum(count for _, count in stored) - assets:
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
    return Outcome(result, caveats)


def _policy_for(session: Session, fleet: Fleet, request: ForecastIn) -> int:
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "A forecast follows the fleet's active policy. Activate one first.")
    require_settled(session, fleet)
    parts = [part.policy for part in parts_of(session, fleet.policy_id)]
    policy_id = request.policy or fleet.policy_id
    if policy_id not in parts:
        listed = ", ".join(map(str, parts))
        raise Invalid(
            "which_policy", f"A forecast is for one part of the active policy. Give `policy`, one of: {listed}."
        )
    return policy_id


def _period(found: Forecast, row: int, start: float, end: float) -> dict[str, Any]:
    estimates = {"failures": found.failures, "planned": found.planned, "spares": found.spares, "cost": found.cost}
    return {"start": start, "end": end} | {
        name: estimate and {"mean": estimate.mean[row], "lower": estimate.lower[row], "upper": estimate.upper[row]}
        for name, estimate in estimates.items()
    }
