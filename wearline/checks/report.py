"""The data check as a job."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import get_args

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine.arrays import Progress, stage
from engine.catalogue import FAULTS
from wearline.access.callers import Caller
from wearline.checks.drift import model_faults
from wearline.checks.schemas import FindingOut, Severity
from wearline.checks.survey import Survey
from wearline.faults.events import event_faults
from wearline.faults.findings import Finding, record_type
from wearline.faults.meters import date_faults, meter_faults
from wearline.faults.samples import reading_faults, sample_faults
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.histories import fleet_timelines
from wearline.records.lives import Timeline, part_timelines
from wearline.records.tables import Asset, Correction, Fleet

_MOST_LISTED = 200  # findings of one fault


def start_check(session: Session, caller: Caller, fleet: Fleet) -> Job:
    return enqueue(session, caller, "check", fleet.id, {})


def check_records(work: Work) -> Outcome:
    """Reads the records twice, so as never to hold them all: for what is usual in the fleet, and then for faults."""
    counts: Counter[str] = Counter()
    listed = []
    with work.database.read() as session:
        survey = Survey(fleet := session.get_one(Fleet, work.fleet_id))
        for timeline in _timelines(session, fleet, stage(work.progress, 0.0, 0.4)):
            survey.add(timeline)
        of_assets = _asset_faults(session, fleet, survey, stage(work.progress, 0.4, 0.9))
        for finding in chain(of_assets, survey.lifetime_faults(), model_faults(session, fleet)):
            counts[finding.code] += 1
            if counts[finding.code] <= _MOST_LISTED:
                listed.append(_view(finding))
    listed.sort(key=lambda finding: (get_args(Severity).index(finding.severity), finding.code))
    findings = [finding.model_dump(mode="json") for finding in listed]
    return Outcome({"totals": survey.totals, "counts": counts, "findings": findings})


def _timelines(session: Session, fleet: Fleet, progress: Progress) -> Iterator[Timeline]:
    count = session.scalar(select(func.count()).where(Asset.fleet_id == fleet.id)) or 1
    for done, timeline in enumerate(fleet_timelines(session, fleet)):
        progress(done / count)
        yield timeline


def _asset_faults(session: Session, fleet: Fleet, survey: Survey, progress: Progress) -> Iterator[Finding]:
    of_inspections = select(Correction.record_id).filter_by(fleet_id=fleet.id, record="inspection", action="corrected")
    corrected, fastest, norms = set(session.scalars(of_inspections)), survey.fastest_rate(), survey.norms()
    for timeline in _timelines(session, fleet, progress):
        # An event of the whole asset is in every part's timeline, and is reported once.
        found = [finding for part in part_timelines(fleet, timeline) for finding in event_faults(part)]
        yield from {(finding.code, finding.record and finding.record.id): finding for finding in found}.values()
        if fleet.clock == "meter":
            yield from meter_faults(timeline, fastest)
        yield from date_faults(timeline)
        yield from sample_faults(timeline, corrected)
        for name, norm in norms.items():
            yield from reading_faults(timeline, name, norm)


def _view(finding: Finding) -> FindingOut:
    fault = FAULTS[finding.code]
    severity = "error" if fault.gravity == "grave" else fault.gravity
    of_fault = {"severity": severity, "effect": fault.words, "cure": fault.cure}
    view = FindingOut(code=finding.code, message=finding.message, asset=finding.asset, **of_fault)
    if record := finding.record:
        view.record, view.record_id, view.meter, view.date = record_type(record), record.id, record.meter, record.date
    return view
