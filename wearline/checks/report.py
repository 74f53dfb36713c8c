"""The data check as a job."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import get_args

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine.arrays import Progress
from wearline.access.callers import Caller
from wearline.checks.drift import model_faults
from wearline.checks.lifetimes import lifetime_faults
from wearline.checks.schemas import FindingOut
from wearline.faults.catalogue import FAULTS, Finding, Severity
from wearline.faults.events import event_faults
from wearline.faults.meters import date_faults, fastest_rate, meter_faults, meter_rates
from wearline.faults.samples import reading_faults, sample_faults
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.fleets import measurement_names
from wearline.records.histories import as_columns, every_life, fleet_timelines
from wearline.records.lives import Timeline, part_timelines
from wearline.records.rows import EventRow
from wearline.records.tables import Correction, Fleet

_LISTED_OF_EACH = 200


def start_check(session: Session, caller: Caller, fleet: Fleet) -> Job:
    return enqueue(session, caller, "check", fleet.id, {})


def check_records(work: Work) -> Outcome:
    with work.database.read() as session:
        fleet = session.get_one(Fleet, work.fleet_id)
        timelines = list(fleet_timelines(session, fleet))
        of_inspections = (Correction.fleet_id == fleet.id) & (Correction.record == "inspection")
        corrected = set(
            session.scalars(select(Correction.record_id).where(of_inspections, Correction.action == "corrected"))
        )
        of_models = list(model_faults(session, fleet))

    counts: Counter[str] = Counter()
    listed = []
    for finding in chain(_findings(fleet, timelines, corrected, work.progress), of_models):
        counts[finding.code] += 1
        if counts[finding.code] <= _LISTED_OF_EACH:
            listed.append(_view(finding))
    listed.sort(key=lambda finding: (get_args(Severity).index(finding.severity), finding.code))
    lives = [life for timeline in timelines for _, life in every_life(fleet, timeline)]
    totals = {
        "assets": sum(max((life.count for life in timeline.lives), default=1) for timeline in timelines),
        "histories": sum(life.count for life in lives),
        "failures": sum(life.count for life in lives if life.ending == "failure"),
        "inspections": sum(len(timeline.asset.inspections) for timeline in timelines),
    }
    return Outcome({"totals": totals, "counts": counts, "findings": [each.model_dump(mode="json") for each in listed]})


def _findings(
    fleet: Fleet, timelines: Sequence[Timeline], corrected: set[int], progress: Progress
) -> Iterator[Finding]:
    fastest = fastest_rate(fleet, chain.from_iterable(map(meter_rates, timelines)))
    for done, timeline in enumerate(timelines):
        progress(0.3 + 0.3 * done / len(timelines))
        # An event of the whole asset is in every part's timeline, and is reported once.
        found = [finding for part in part_timelines(fleet, timeline) for finding in event_faults(part)]
        yield from {(each.code, each.record and each.record.id): each for each in found}.values()
        if fleet.clock == "meter":
            yield from meter_faults(timeline, fastest)
        yield from date_faults(timeline)
        yield from sample_faults(timeline, corrected)
    names = measurement_names(fleet)
    for done, name in enumerate(names):
        progress(0.6 + 0.4 * done / len(names))
        yield from reading_faults(timelines, name)
    by_component = defaultdict(list)
    for whole in timelines:
        for timeline, life in every_life(fleet, whole):
            if not life.excluded:
                by_component[timeline.component].append((timeline, life))
    if len(by_component) > 1:  # each part's lives have the whole asset's endings in them
        by_component.pop(None, None)
    for component, lives in by_component.items() or [(None, [])]:
        for finding in lifetime_faults(as_columns(fleet, lives, [])):
            yield replace(finding, message=f"{component}: {finding.message}") if component else finding


def _view(finding: Finding) -> FindingOut:
    fault = FAULTS[finding.code]
    of_fault = {"severity": fault.severity, "effect": fault.effect, "cure": fault.cure}
    view = FindingOut(code=finding.code, message=finding.message, asset=finding.asset, **of_fault)
    if record := finding.record:
        view.record = "event" if isinstance(record, EventRow) else "inspection"
        view.record_id, view.meter, view.date = record.id, record.meter, record.date
    return view
