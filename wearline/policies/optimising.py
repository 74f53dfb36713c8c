"""Making a policy on a model of any kind, as a job."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.advice.adviser import Adviser
from engine.arrays import stage
from wearline.access.callers import Caller
from wearline.core.stored_names import as_answered
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.studies import OutcomeOut
from wearline.models.stored import StoredModel, load_model
from wearline.policies.caveats import travelling
from wearline.policies.joining import join_policies
from wearline.policies.tables import PolicyArchive

_FAR_APART = 1.5


def start_policy(session: Session, caller: Caller, model_id: int, request: PolicyIn) -> Job:
    """Options that make no sense, and work past the limits, are refused at once."""
    job = find_succeeded(session, caller, model_id, "model")
    stored = load_model(session, model_id)
    stored.kind.check_policy(stored.model, request)
    return enqueue(session, caller, "policy", job.fleet_id, request.model_dump(mode="json"), parent_id=model_id)


def make_policy(work: Work) -> Outcome:
    if work.parent_id is None:
        return join_policies(work)
    request = PolicyIn.model_validate(work.request)
    with work.database.read() as session:
        stored = load_model(session, work.parent_id)
    before_studies = 0.15 if request.monitoring or request.sensitivity or request.minimal_repair else 1.0
    adviser = stored.kind.optimise(stored.model, request.options(), stage(work.progress, 0.0, before_studies))
    report = stored.kind.report_policy(adviser, request, stage(work.progress, before_studies, 1.0))
    figures = _figures(adviser)
    part = {
        "policy": work.job_id,
        "model": stored.id,
        "kind": stored.kind.name,
        "mode": stored.request.failure_mode(),
        "component": stored.request.component,
        "cost_rate": figures.get("cost_rate"),
    }
    if (content := stored.kind.pack_policy(adviser)) is not None:
        work.session.add(PolicyArchive(policy_id=work.job_id, content=content))
    result = {"model": stored.id, "parts": [part]} | figures | report.result
    return Outcome(result, [*_caveats_of_model(adviser, stored), *report.warnings, *travelling(stored.warnings)])


def _figures(adviser: Adviser) -> dict[str, Any]:
    rule = adviser.options.rule
    figures = {"rule": rule, "inspection_interval": adviser.inspection_interval, "minimum_age": adviser.minimum_age}
    if not adviser.alternatives:
        return figures
    alternatives = {name: as_answered(OutcomeOut, each) for name, each in adviser.alternatives.items()}
    own = dict(alternatives[rule])
    return figures | {"alternatives": alternatives, "replacement_age": own.pop("age")} | own


def _caveats_of_model(adviser: Adviser, stored: StoredModel) -> Iterator[Caveat]:
    if stored.result.get("verdict") == "doubtful":
        yield Caveat(
            "doubtful_model", "The evidence on this policy's model is doubtful, and so are its costs. Backtest it."
        )
    fitted_on = stored.result.get("fitted_on") or {}
    oldest, cycle = fitted_on.get("oldest"), adviser.alternatives.get(adviser.options.rule)
    if oldest and cycle and cycle.mean_cycle > _FAR_APART * oldest:
        message = (
            f"The policy runs a component to age {cycle.mean_cycle:.4g} on average, but no life on record has passed "
            f"{oldest:.4g}. What happens beyond that is the model's guess. Fit again as the fleet ages."
        )
        yield Caveat("beyond_records", message)
    by_age = fitted_on.get("mean_life")
    if by_age and not adviser.options.service_interval:
        own = adviser.alternatives["run_to_failure"].mean_cycle
        if not 1 / _FAR_APART < own / by_age < _FAR_APART:
            message = (
                f"By the model a life lasts {own:.3g} on average, but by the ages on record {by_age:.3g}. Do not "
                "rely on these costs until you know why: look for outliers and thin bands."
            )
            yield Caveat("mean_life_disagrees", message)
