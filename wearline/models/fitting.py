"""Making a model of any kind, as a job."""

from typing import Any

from pydantic import BaseModel
from sqlalchemy.orm import Session

from engine import Caveat, EngineError
from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.evidence.outliers import wild_readings
from engine.kinds.life.by_age import influential_by_age, weibull_by_age
from engine.prediction.non_values import ranges_of
from wearline.access.callers import Caller
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.interface import FleetJob
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.registry import BY_AGE_KIND, KINDS
from wearline.models.records import FleetRecords, read_fleet_records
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
    request = model_request(work.request)
    if (names := request.given_measurements()) is not None:
        return _adopt(work, request, names)
    with work.database.read() as session:
        records = read_fleet_records(session, work.fleet_id, request.sources(), request.component, request.sample)
    return model_outcome(records, request, work.progress)


def model_outcome(records: FleetRecords, request: ModelRequest, progress: Progress) -> Outcome:
    """Fit the model, and give its result and caveats as they are stored."""
    kind = KINDS[request.kind]
    histories, caveats = records.for_model(request.sources(), request.failure_mode())
    try:
        fit = kind.fit(histories, request, stage(progress, 0.3, 0.8))
    except EngineError as error:  # a faulty record may be its true cause
        faults = [caveat.message for caveat in caveats if caveat.code in ("faulty_records", "no_meters")]
        raise EngineError(error.code, " ".join([error.message, *faults])) from error
    influential = fit.influential() if fit.influential else influential_by_age(histories)
    caveats += records.caveats_naming("influential_record", influential)
    report = fit.report(caveats, stage(progress, 0.8, 1.0))

    result: dict[str, Any] = {"kind": request.kind} | report.result
    result["fitted_on"] |= records.newest_ids
    result["reading_ranges"] = ranges_of(histories)
    outliers = wild_readings(histories, kind.refit_request(request, result).sources())
    unnamed = [outlier for outlier in outliers if not any(outlier.is_at(named) for named in influential)]
    caveats += records.caveats_naming("records_to_check", unnamed)
    needs_yardstick = request.kind != BY_AGE_KIND and histories.failed.sum() >= _FAILURES_FOR_AGES
    if needs_yardstick and (by_age := weibull_by_age(histories)):
        result["by_age"] = {"beta": by_age.beta, "log_eta": by_age.log_eta}
    return Outcome(result, [*caveats, *report.warnings])


def _adopt(work: Work, request: ModelRequest, names: list[str]) -> Outcome:
    """Take a model whose parameters are given, and which reads these measurements. It needs no lives."""
    fleet = lock_fleet(work.session, work.fleet_id, whole=True)
    caveats = add_measurements(fleet, [Measurement(name=name) for name in names])
    fit = KINDS[request.kind].fit(as_columns(fleet, [], names), request, work.progress)
    report = fit.report(caveats, work.progress)
    return Outcome({"kind": request.kind} | report.result, [*caveats, *report.warnings])


def add_measurements(fleet: Fleet, needed: list[Measurement]) -> list[Caveat]:
    """Add those that a model made elsewhere reads and the fleet lacks, so that they can be posted."""
    added = [measurement for measurement in needed if measurement.name not in measurement_names(fleet)]
    if not added:
        return []
    set_measurements(fleet, added)
    return [warning("measurements_added", names=", ".join(measurement.name for measurement in added))]
