"""Starting an analysis: when asked, and again as records come in."""

from datetime import timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.access.callers import OPERATOR, Caller
from wearline.analyses.schemas import AnalysisIn
from wearline.core.errors import Invalid
from wearline.core.fields import utc_now
from wearline.db.database import Database
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.kinds.policy_request import STUDIES
from wearline.models.freshness import freshness_of
from wearline.records.fleets import tend_fleets
from wearline.records.tables import Fleet

_RETRY_AFTER = timedelta(days=1)


def start_analysis(session: Session, caller: Caller, fleet_id: int, request: AnalysisIn) -> Job:
    request.model_copy(update={"rule": "age"}).options()  # costs that make no sense are refused at once
    if any(getattr(request, study) for study in STUDIES):
        raise Invalid("study_in_analysis", "An analysis makes no further studies. Ask them of a policy on its model.")
    if request.rule not in (None, "control_limit", "optimal", "rul_bound"):
        message = f"An analysis chooses among the rules. Leave `rule` out, or ask a model for '{request.rule}'."
        raise Invalid("rule_in_analysis", message)
    return enqueue(session, caller, "analysis", fleet_id, request.model_dump(mode="json"))


def repeat_analyses(database: Database) -> None:
    """Periodic work: a fleet whose last analysis asked for it is analysed again once that model has fallen behind."""
    with database.read() as session:
        fleets = {job.fleet_id for job in _latest(session) if _is_due(session, job)}

    def repeat(session: Session, fleet: Fleet) -> None:
        for job in _latest(session, fleet.id):
            if _is_due(session, job):  # another server may have found the same
                start_analysis(session, OPERATOR, fleet.id, AnalysisIn.model_validate(job.request))

    tend_fleets(database, fleets, repeat, whole=True)


def _latest(session: Session, fleet_id: int | None = None) -> list[Job]:
    """The last analysis of each fleet, component and mode, where it asked to be repeated."""
    subject = Job.fleet_id, Job.request["component"].as_string(), Job.request["mode"].as_string()
    last = select(func.max(Job.id)).where(Job.kind == "analysis").group_by(*subject)
    last = last if fleet_id is None else last.where(Job.fleet_id == fleet_id)
    return list(session.scalars(select(Job).where(Job.id.in_(last), Job.request["repeat"].as_boolean())))


def _is_due(session: Session, job: Job) -> bool:
    if job.status == "succeeded":
        return freshness_of(session, session.get_one(Job, (job.result or {})["model"])).behind
    return job.status == "failed" and job.ended_at is not None and job.ended_at < utc_now() - _RETRY_AFTER
