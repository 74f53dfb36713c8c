"""Making a policy the fleet's own.

The switch is one short transaction, which also advises as many assets as it has time for. Subjobs advise the rest in
pieces, while posts go on under the new policy. If they do not all succeed, the fleet goes back to its former policy.
"""

import time

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.piecewise import PiecewiseRefresh
from wearline.advice.recommendations import count_decisions
from wearline.advice.tables import CurrentAdvice, Recommendation, Switch
from wearline.core.errors import Invalid
from wearline.db.bulk import MANY_ROWS, update_statistics
from wearline.db.database import Database
from wearline.jobs.lease import job_session
from wearline.jobs.queue import UNFINISHED, cancel_job, enqueue, find_job
from wearline.jobs.subjobs import has_subjobs, results_of_subjobs
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Split, Work
from wearline.policies.caveats import caveats_of
from wearline.policies.joining import find_fleets_policy, uncovered_failures
from wearline.policies.stored import load_policy, parts_of
from wearline.records.fleets import lock_fleet, tend_fleets
from wearline.records.tables import Asset, Fleet
from wearline.worklist.tables import WorkItem

_SWITCH_SECONDS = 0.25  # after which the switch begins no further piece
_FEWEST_IN_A_SHARE = 5_000  # assets; a share is what one subjob advises
_MOST_SHARES = 40
# A writer that waits for SQLite's lock does not queue for it, but looks again every 0.1 s.
_SQLITE_PAUSE = 0.11
_SETTLING_SECONDS = 5  # after which the periodic work returns, so that its next round finds newly failed activations


def start_activation(session: Session, caller: Caller, fleet: Fleet, policy_id: int) -> Job:
    find_fleets_policy(session, caller, fleet, policy_id)
    return enqueue(session, caller, "activation", fleet.id, {"policy": policy_id}, parent_id=policy_id)


def activate(work: Work) -> Outcome | Split:
    """The job. Where it splits, it runs a second time once its subjobs have ended."""
    session, policy_id = work.session, work.request["policy"]
    with work.database.read() as reading:  # all that need not hold up the posts
        _load_policy(reading, policy_id)
        caveats = uncovered_failures(reading, work.fleet_id, parts_of(reading, policy_id))
        caveats += [caveat for caveat in caveats_of(reading, policy_id) if caveat not in caveats]
        has_split = has_subjobs(reading, work.job_id)
        share_ends = [] if has_split or work.database.is_sqlite else _share_ends(reading, work.fleet_id)
    fleet = lock_fleet(session, work.fleet_id, whole=not has_split)
    _refuse_if_overtaken(session, work.fleet_id, work.job_id)
    if has_split:
        results_of_subjobs(session, work.job_id)
    elif split := _switch(work, fleet, share_ends):
        return split
    session.execute(delete(Switch).filter_by(fleet_id=fleet.id))
    decisions = count_decisions(session, fleet)
    if sum(decisions.values()) >= MANY_ROWS:
        update_statistics(session, [Recommendation, CurrentAdvice, WorkItem])
    return Outcome({"policy": policy_id, "decisions": decisions}, caveats)


def _switch(work: Work, fleet: Fleet, share_ends: list[int]) -> Split | None:
    """Change the policy and begin on the assets. Returns the subjobs for those that are left."""
    session, former_id = work.session, fleet.policy_id
    fleet.policy_id = work.request["policy"]
    refresh, deadline = PiecewiseRefresh(), time.monotonic() + _SWITCH_SECONDS
    while refresh.advance(session, fleet):
        if time.monotonic() > deadline:
            # If an earlier activation is still under way, it will fail. So its former policy is the one to go back to.
            switch = session.get(Switch, fleet.id) or Switch(fleet_id=fleet.id, former_policy_id=former_id)
            switch.activation_id, switch.renewed_through = work.job_id, 0
            session.add(switch)
            starts = [refresh.after, *(end for end in share_ends if end > refresh.after)]
            return Split([{"after": a, "through": b} for a, b in zip(starts, [*starts[1:], None], strict=True)])
    return None


def _share_ends(session: Session, fleet_id: int) -> list[int]:
    """The ids that divide the fleet's assets into equal shares."""
    place = func.row_number().over(order_by=Asset.id).label("place")
    # Not `filter_by`, which fails here before SQLAlchemy 2.1.10.
    numbered = select(Asset.id, place).where(Asset.fleet_id == fleet_id)
    count, rows = _count_assets(session, fleet_id), numbered.subquery()
    size = max(count // _MOST_SHARES + 1, _FEWEST_IN_A_SHARE)
    return sorted(session.scalars(select(rows.c.id).where(rows.c.place % size == 0, rows.c.place < count)))


def _count_assets(session: Session, fleet_id: int, after: int = 0, through: int | None = None) -> int:
    query = select(func.count()).where(Asset.fleet_id == fleet_id, Asset.id > after)
    return session.scalar(query if through is None else query.where(Asset.id <= through)) or 0


def advise_share(work: Work) -> Outcome:
    """The subjob. Each piece commits by itself, and doing one again stores nothing."""
    assert work.parent_id is not None
    refresh = PiecewiseRefresh(**work.request)
    with work.database.read() as session:
        _load_policy(session, session.get_one(Fleet, work.fleet_id).policy_id)
        count = _count_assets(session, work.fleet_id, **work.request)
    while True:
        with job_session(work.database, work.job_id) as session, session.begin():
            fleet = lock_fleet(session, work.fleet_id)
            _refuse_if_overtaken(session, fleet.id, work.parent_id)
            work.progress(refresh.count / max(count, 1))
            if not refresh.advance(session, fleet):
                return Outcome({})
        _let_writers_in(work.database)


def _load_policy(session: Session, policy_id: int | None) -> None:
    """Load the policy into this process's cache, before any lock is held."""
    for part in parts_of(session, policy_id):
        load_policy(session, part.policy)


def _let_writers_in(database: Database) -> None:
    if database.is_sqlite:
        time.sleep(_SQLITE_PAUSE)


def _refuse_if_overtaken(session: Session, fleet_id: int, activation_id: int) -> None:
    """Jobs can run out of order, but the policy asked for last must be the one that stays."""
    later = select(Job.id).where(Job.fleet_id == fleet_id, Job.kind == "activation", Job.id > activation_id)
    children = select(Job.parent_id).where(Job.fleet_id == fleet_id, Job.kind == "activation_share")
    if overtaker := session.scalar(later.where((Job.status == "succeeded") | Job.id.in_(children))):
        raise Invalid("superseded", f"Activation {overtaker} was asked for later, and has taken this one's place.")


def cancel_and_take_back(session: Session, caller: Caller, job_id: int) -> Job:
    """Cancel a job of any type. An activation that has switched its fleet is taken back in the same transaction."""
    fleet_id = find_job(session, caller, job_id).fleet_id
    if session.scalar(select(Switch.fleet_id).filter_by(fleet_id=fleet_id, activation_id=job_id)) is None:
        return cancel_job(session, caller, job_id)
    fleet = lock_fleet(session, fleet_id, whole=True)  # before the job's row, as the job itself takes them
    job = cancel_job(session, caller, job_id)
    _take_back(session, fleet)
    return job


_ABANDONED = select(Switch).join(Job, Job.id == Switch.activation_id).where(Job.status.not_in(UNFINISHED))


def _take_back(session: Session, fleet: Fleet) -> None:
    if switch := session.scalar(_ABANDONED.where(Switch.fleet_id == fleet.id)):
        fleet.policy_id, switch.activation_id = switch.former_policy_id, None


def settle_switches(database: Database) -> None:
    """Periodic work: take back the activations that failed, and give the former policy's advice again."""
    with database.read() as session:
        abandoned = [switch.fleet_id for switch in session.scalars(_ABANDONED)]
    tend_fleets(database, abandoned, _take_back, whole=True)
    taken_back, refreshes = select(Switch).where(Switch.activation_id.is_(None)), dict[int, PiecewiseRefresh]()

    def advise_piece(session: Session, fleet: Fleet) -> None:
        if switch := session.scalar(taken_back.filter_by(fleet_id=fleet.id).with_for_update()):
            refresh = refreshes.setdefault(fleet.id, PiecewiseRefresh())
            refresh.after = switch.renewed_through
            if refresh.advance(session, fleet):
                switch.renewed_through = refresh.after
            else:
                session.delete(switch)

    deadline = time.monotonic() + _SETTLING_SECONDS
    while time.monotonic() < deadline:
        with database.read() as session:
            fleet_ids = [switch.fleet_id for switch in session.scalars(taken_back)]
        if not tend_fleets(database, fleet_ids, advise_piece):
            return
        _let_writers_in(database)
