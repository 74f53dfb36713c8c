"""Whether the models behind the active policy still fit the fleet's records."""

from collections.abc import Iterator

from sqlalchemy.orm import Session

from engine import EngineError
from engine.calibration import expected_failures, poisson_p_value
from engine.fitting import design_of
from wearline.checks.faults import Finding
from wearline.jobs.tables import Job
from wearline.kinds.weibull_phm.requests import ModelIn
from wearline.kinds.weibull_phm.stored import load_model, specification_of
from wearline.models.fitting import histories_for
from wearline.models.freshness import freshness_of
from wearline.policies.stored import parts_of
from wearline.records.tables import Fleet

_UNLIKELY = 0.01


def model_faults(session: Session, fleet: Fleet) -> Iterator[Finding]:
    for part in parts_of(session, fleet.policy_id) if fleet.policy_id else []:
        job = session.get_one(Job, part.model)
        if (freshness := freshness_of(session, job)).behind:
            yield Finding("model_behind", f"Model {job.id}: {freshness.message}")
        if job.request["kind"] == "weibull_phm":
            yield from _miscounts(session, job)


def _miscounts(session: Session, job: Job) -> Iterator[Finding]:
    """Only what was recorded after the fit can test it."""
    histories, _ = histories_for(session, job.fleet_id, ModelIn.model_validate(job.request))
    try:
        design = design_of(histories, specification_of(session, job.id))
    except EngineError:  # the records no longer carry this model, and other findings say why
        return
    then = (job.result or {}).get("fitted_on") or {}
    seen = int(design.histories.failed.sum()) - then.get("failures", 0)
    expected = expected_failures(load_model(session, job.id), design) - then.get("expected_failures", 0.0)
    if seen >= 0 and expected > 1e-6 and poisson_p_value(seen, expected) < _UNLIKELY:
        message = (
            f"In the records it was not fitted on, model {job.id} expects {expected:.1f} failures. There are {seen}."
        )
        yield Finding("model_contradicted", message)
