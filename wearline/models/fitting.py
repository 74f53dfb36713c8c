"""Making a model of any kind, as a job."""

from typing import Any

from pydantic import BaseModel
from sqlalchemy.orm import Session

from engine import Caveat, EngineError
from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.evaluation.by_age import model_by_age
from engine.evidence.outliers import Sway, wild_readings
from engine.histories import Histories
from engine.kinds.phm.evidence.influence import sways_by_age
from engine.prediction.non_values import ranges_of
from wearline.access.callers import Caller
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.interface import FleetJob
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.registry import BY_AGE_KIND, KINDS
from wearline.models.audit import audited_histories
from wearline.models.freshness import newest_ids
from wearline.models.naming import naming
from wearline.models.schemas import model_request
from wearline.records.fleets import lock_fleet, measurement_names, set_measurements
from wearline.records.histories import as_columns
from wearline.records.schemas import Measurement
from wearline.records.tables import Fleet

_FAILURES_FOR_AGES = 5  # with fewer, a fit to the ages alone is no yardstick


def start_model(session: Session, caller: Caller, fleet: Fleet, request: ModelRequest) -> Job:
    return enqueue(session, caller, "model", fleet.id, request.model_dump(mode="json"))


def start_fleet_job(session: Session, caller: Caller, fleet: Fleet, job: FleetJob, request: BaseModel) -> Job:
    return enqueue(session, caller, job.name, fleet.id, request.model_dump(mode="json"))


def make_model(work: Work) -> Outcome:
    return model_outcome(work, model_request(work.request), work.progress)


def model_outcome(work: Work, request: ModelRequest, progress: Progress) -> Outcome:
    if (needed := request.given_measurements()) is not None:
        (histories, caveats), newest = _add_measurements(work, needed), {}
    else:
        with work.database.read() as session:
            histories, caveats = audited_histories(session, work.fleet_id, request)
            newest = newest_ids(session, work.fleet_id)
    kind = KINDS[request.kind]
    try:
        fit = kind.fit(histories, request, stage(progress, 0.3, 0.8))
    except EngineError as error:  # a faulty record may be its true cause
        faults = [each.message for each in caveats if each.code in ("faulty_records", "no_meters")]
        raise EngineError(error.code, " ".join([error.message, *faults])) from error
    sways = [] if not newest else fit.sways() if fit.sways else sways_by_age(histories)
    caveats += _named(work, request, "influential_record", sways)
    report = fit.report(caveats, stage(progress, 0.8, 1.0))
    result: dict[str, Any] = {"kind": request.kind} | report.result
    if newest:
        result["fitted_on"] |= newest
        result["reading_ranges"] = ranges_of(histories)
        outliers = wild_readings(histories, kind.refit_request(request, result).sources())
        unnamed = [each for each in outliers if not any(each.is_at(sway) for sway in sways)]
        caveats += _named(work, request, "records_to_check", unnamed)
        needs_yardstick = request.kind != BY_AGE_KIND and histories.failed.sum() >= _FAILURES_FOR_AGES
        if needs_yardstick and (by_age := model_by_age(histories)):
            result["by_age"] = {"beta": by_age.beta, "log_eta": by_age.log_eta}
    return Outcome(result, [*caveats, *report.warnings])


def _named(work: Work, request: ModelRequest, code: str, sways: list[Sway]) -> list[Caveat]:
    if not sways:
        return []
    with work.database.read() as session:
        return naming(session, work.fleet_id, request.component, code, sways)


def _add_measurements(work: Work, names: list[str]) -> tuple[Histories, list[Caveat]]:
    """The fleet gains those that a model made elsewhere reads, so that they can be posted. It needs no lives."""
    fleet = lock_fleet(work.session, work.fleet_id, whole=True)
    added = [name for name in names if name not in measurement_names(fleet)]
    set_measurements(fleet, [Measurement(name=name) for name in added])
    caveats = [warning("measurements_added", names=", ".join(added))] if added else []
    return as_columns(fleet, [], names), caveats
