"""Making a policy, as a job."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.policy import Policy, optimise
from engine.policy.interval_tables import plan
from engine.policy.minimal_repair import repair_minimally
from engine.policy.monitoring import check_monitoring, value_monitoring
from engine.policy.sensitivity import vary_cost_ratio
from wearline.access.callers import Caller
from wearline.jobs.queue import enqueue, find_succeeded, result_of
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.weibull_phm.policies import policy_result
from wearline.kinds.weibull_phm.stored import load_model
from wearline.policies.joining import join_policies
from wearline.policies.requests import PolicyIn
from wearline.policies.stored import store_policy
from wearline.repairable.policies import check_intensity_policy, make_intensity_policy

_FAR_APART = 1.5


def start_policy(session: Session, caller: Caller, model_id: int, request: PolicyIn) -> Job:
    """Options that make no sense, and work past the limits, are refused at once."""
    job = find_succeeded(session, caller, model_id, "model")
    if job.request["kind"] == "intensity":
        check_intensity_policy(session, model_id, request)
    else:
        model, options = load_model(session, model_id), request.options()
        plan(model, options)
        if asked := request.monitoring:
            check_monitoring(model, options, [*(asked.intervals or []), *filter(None, [asked.sensor_interval])])
    return enqueue(session, caller, "policy", job.fleet_id, request.model_dump(mode="json"), parent_id=model_id)


def make_policy(work: Work) -> Outcome:
    if work.parent_id is None:
        return join_policies(work)
    request = PolicyIn.model_validate(work.request)
    with work.database.read() as session:
        asked, fitted = session.get_one(Job, work.parent_id).request, result_of(session, work.parent_id)
        model = load_model(session, work.parent_id) if asked["kind"] == "weibull_phm" else None
    if model is None:
        return make_intensity_policy(work, work.parent_id)
    alone = 0.15 if request.monitoring or request.sensitivity or request.minimal_repair else 1.0
    policy = optimise(model, request.options(), stage(work.progress, 0.0, alone))
    studies, caveats = _studies(policy, request, stage(work.progress, alone, 1.0))
    part = {"policy": work.job_id, "model": work.parent_id, "cost_rate": policy.cost_rate}
    part |= {field: asked[field] for field in ("mode", "component")}
    store_policy(work.session, work.job_id, policy)
    return Outcome(
        {"model": work.parent_id, "parts": [part]} | policy_result(policy) | studies,
        [*_doubts_of_model(policy, fitted), *policy.caveats, *caveats],
    )


def _doubts_of_model(policy: Policy, fitted: dict[str, Any]) -> Iterator[Caveat]:
    if fitted.get("verdict") == "doubtful":
        yield Caveat(
            "doubtful_model", "The evidence on this policy's model is doubtful, and so are its costs. Backtest it."
        )
    by_age, own = (fitted.get("fitted_on") or {}).get("mean_life"), policy.alternatives["run_to_failure"].mean_cycle
    if by_age and not policy.options.service_interval and not 1 / _FAR_APART < own / by_age < _FAR_APART:
        message = (
            f"By the model's bands and transitions a life lasts {own:.3g} on average, but by the ages on record "
            f"{by_age:.3g}. Do not rely on these costs until you know why: look for outliers and thin bands."
        )
        yield Caveat("mean_life_disagrees", message)


def _studies(policy: Policy, request: PolicyIn, progress: Progress) -> tuple[dict[str, Any], list[Caveat]]:
    model, options = policy.model, policy.options
    found: dict[str, Any] = {}
    caveats: list[Caveat] = []
    if request.sensitivity:
        rows = vary_cost_ratio(policy, request.sensitivity.cost_ratios, stage(progress, 0.0, 0.2))
        found["sensitivity"] = [asdict(row) | asdict(row.best) for row in rows]
    if request.minimal_repair:
        repair = repair_minimally(model, options, **dict(request.minimal_repair), progress=stage(progress, 0.2, 0.3))
        found["minimal_repair"] = asdict(repair)
        caveats += repair.caveats
    if request.monitoring:
        monitoring = value_monitoring(model, options, **dict(request.monitoring), progress=stage(progress, 0.3, 1.0))
        found["monitoring"] = asdict(monitoring)
        caveats += monitoring.caveats
    return found, caveats
