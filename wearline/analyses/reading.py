"""Reading an analysis's snapshot from the database."""

import math

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.analyses.plan import ActivePolicy, Snapshot
from wearline.analyses.schemas import AnalysisIn
from wearline.jobs.tables import Job
from wearline.models.freshness import freshness_of
from wearline.models.records import read_fleet_records
from wearline.policies.stored import load_policy, parts_of
from wearline.records.rows import part_key
from wearline.records.tables import Event, Fleet, Inspection

# Of a huge fleet only a sample of the assets is read, which holds at least this many records and failures.
_FEWEST_RECORDS_READ = 500_000
_FEWEST_FAILURES_READ = 2_000


def read_snapshot(session: Session, fleet_id: int, request: AnalysisIn) -> Snapshot:
    """It is all read in the session's one transaction, so its parts agree with each other."""
    fleet = session.get_one(Fleet, fleet_id)
    sample = request.sample or _sample_to_read(session, fleet_id, request)
    records = read_fleet_records(session, fleet_id, None, request.component, sample)
    return Snapshot(records, fleet.age_unit, sample, fleet.policy_id, _active_policy(session, fleet, request))


def _sample_to_read(session: Session, fleet_id: int, request: AnalysisIn) -> float | None:
    """The fraction of a huge fleet's assets that is enough for the final model: ½, ¼ and so on. None for all."""
    count = select(func.count())
    records = max(session.scalar(count.where(table.fleet_id == fleet_id)) or 1 for table in (Inspection, Event))
    by_subject = select(Event.component, Event.mode, func.count()).filter_by(fleet_id=fleet_id, event="failure")
    failures = sum(
        number
        for component, mode, number in session.execute(by_subject.group_by(Event.component, Event.mode))
        if part_key(component) == part_key(request.component) and request.mode in (None, mode)
    )
    fraction = max(_FEWEST_RECORDS_READ / records, _FEWEST_FAILURES_READ / max(failures, 1))
    return None if fraction > 0.5 else 2.0 ** math.ceil(math.log2(fraction))


def _active_policy(session: Session, fleet: Fleet, request: AnalysisIn) -> ActivePolicy | None:
    for part in parts_of(session, fleet.policy_id):
        if (part_key(part.component), part.mode) == (part_key(request.component), request.mode):
            is_behind = freshness_of(session, session.get_one(Job, part.model)).behind
            return ActivePolicy(part.policy, load_policy(session, part.policy), is_behind)
    return None
