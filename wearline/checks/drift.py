"""Whether the models behind the active policy still fit the fleet's records."""

from collections.abc import Iterator

from sqlalchemy.orm import Session

from engine import EngineError
from engine.evidence.hypothesis_tests import poisson_p_value
from wearline.faults.findings import Finding
from wearline.jobs.tables import Job
from wearline.models.freshness import freshness_of
from wearline.models.stored import StoredModel, histories_for, load_model
from wearline.policies.stored import parts_of
from wearline.records.tables import Fleet

_LEVEL = 0.01  # of the Poisson test of the count of failures


def model_faults(session: Session, fleet: Fleet) -> Iterator[Finding]:
    for part in parts_of(session, fleet.policy_id):
        job = session.get_one(Job, part.model)
        if (freshness := freshness_of(session, job)).behind:
            yield Finding("model_behind", f"Model {job.id}: {freshness.message}")
        yield from _miscounts(session, fleet, load_model(session, job.id))


def _miscounts(session: Session, fleet: Fleet, stored: StoredModel) -> Iterator[Finding]:
    """Compares the failures recorded since the fit with those that the model expects in that time."""
    try:
        histories, _ = histories_for(session, fleet.id, stored.request)
        counts = stored.kind.count_failures(
            histories, stored.kind.refit_request(stored.request, stored.result), stored.model
        )
    except EngineError:  # the model cannot be applied to the records any more, and other findings say why
        return
    if counts is None:
        return
    then = stored.result.get("fitted_on") or {}
    seen, expected = counts[0] - then.get("failures", 0), counts[1] - then.get("expected_failures", 0.0)
    if seen >= 0 and expected > 1e-6 and poisson_p_value(seen, expected) < _LEVEL:
        message = (
            f"In the records it was not fitted on, model {stored.id} expects {expected:.1f} failures. There are {seen}."
        )
        yield Finding("model_contradicted", message)
