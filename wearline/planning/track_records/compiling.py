"""The job that compiles a fleet's track record."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any, get_args

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.catalogue import warning
from engine.planning.cost_rates import difference
from wearline.access.callers import Caller
from wearline.advice.recommendations import advice_history
from wearline.core.errors import Conflict
from wearline.core.fields import utc_now
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.planning.track_records.cases import case_of, given_during, past_advice_of
from wearline.planning.track_records.periods import LEVEL, Activation, Period, period_view, rate_of
from wearline.planning.track_records.schemas import CaseOut, Notice, Response
from wearline.policies.schemas import PartOut
from wearline.policies.stored import components_of, load_policy
from wearline.records.histories import asset_batches, timelines_of
from wearline.records.lives import Timeline, timeline_from
from wearline.records.tables import Asset, Event, Fleet, Inspection
from wearline.worklist.use import use_of

_BATCH = 200  # assets, with all the advice that they were ever given
_LISTED = 200
_FEW = 10  # endings

Given = list[tuple[datetime, dict[str, Any]]]  # an asset's recommendations, in order


class _Ledger:
    """All that is counted for one component."""

    def __init__(self, session: Session, component: str | None, parts: Sequence[PartOut]) -> None:
        policies = {part.mode: load_policy(session, part.policy) for part in parts}
        self.component, self.interval = component, min(policy.inspection_interval for policy in policies.values())
        self.before, self.after = (
            Period({mode: policy.options for mode, policy in policies.items()}) for _ in range(2)
        )
        self.cases: list[CaseOut] = []

    def enter(self, whole: Timeline, given: Given, activation: Activation, activated: float, reached: float) -> None:
        """`activated` is the asset's usage at the activation, and `reached` the least that it has by now."""
        timeline = timeline_from(whole.asset, whole.usages, self.component) if self.component else whole
        own = [found for advice in given if (found := past_advice_of(self.component, *advice))]
        for number, life in enumerate(timeline.lives):
            if life.excluded:
                continue
            end = max(life.end, reached) if life.running else life.end
            cut = min(max(activated, life.start), end)
            self.before.worked += (cut - life.start) * life.count
            self.after.worked += (end - cut) * life.count
            is_recent = life.ended_by is None or activation.is_since(life.ended_by)
            if life.ended_by:
                (self.after if is_recent else self.before).count_ending(life)
            if is_recent and (
                case := case_of(timeline, life, life.age_at(end), given_during(timeline, number, own), self.interval)
            ):
                self.cases.append(case)


def start_track_record(session: Session, caller: Caller, fleet: Fleet) -> Job:
    if fleet.policy_id is None:
        raise Conflict("no_active_policy", "A track record begins when a policy is activated. Activate one first.")
    return enqueue(session, caller, "track_record", fleet.id, {})


def compile_track_record(work: Work) -> Outcome:
    with work.database.read() as session:
        fleet = session.get_one(Fleet, work.fleet_id)
        activations = select(func.min(Job.ended_at)).filter_by(fleet_id=fleet.id, kind="activation", status="succeeded")
        since, latest = session.scalar(activations) or fleet.created_at, _latest_date(session, fleet)
        ledgers = [_Ledger(session, *component) for component in components_of(session, fleet.policy_id or 0).items()]
        count = session.scalar(select(func.count()).where(Asset.fleet_id == fleet.id)) or 1
        for number, assets in enumerate(asset_batches(session, fleet, size=_BATCH)):
            work.progress(number * _BATCH / count)
            given = advice_history(session, assets)
            for timeline in timelines_of(session, fleet, assets):
                _enter(ledgers, fleet, timeline, given[timeline.asset.id], since, latest)
        result = {"since": since.isoformat(), "policy": fleet.policy_id, "level": LEVEL}
    result |= _counts([case for ledger in ledgers for case in ledger.cases]) | _costs(ledgers)
    return Outcome(result, _caveats(result))


def _enter(
    ledgers: Sequence[_Ledger], fleet: Fleet, timeline: Timeline, given: Given, since: datetime, latest: datetime
) -> None:
    activation = Activation(timeline, since, given[0][0] if given else None)
    activated, reached = activation.usage(), 0.0
    # By the calendar, an asset of which nothing is heard has aged too, for as long as the fleet's records go on.
    if fleet.clock == "calendar" and (use := use_of(fleet, timeline)):
        activated, reached = use.usage_at(since), use.usage_at(latest)
    for ledger in ledgers:
        ledger.enter(timeline, given, activation, activated, reached)


def _latest_date(session: Session, fleet: Fleet) -> datetime:
    now = utc_now()
    dates = (
        select(func.max(table.date)).where(table.fleet_id == fleet.id, table.date <= now)
        for table in (Event, Inspection)
    )
    return max(filter(None, map(session.scalar, dates)), default=now)


def _counts(cases: list[CaseOut]) -> dict[str, Any]:
    responses, notices = Counter(case.response for case in cases), Counter(case.notice for case in cases)
    advice, failures = (
        {name: of[name] for name in get_args(names)} for of, names in ((responses, Response), (notices, Notice))
    )
    newest = sorted(cases, key=lambda case: case.date, reverse=True)[:_LISTED]
    return {
        "advice": advice | {"given": sum(advice.values())},
        "failures": failures | {"total": sum(failures.values())},
        "unadvised": sum(case.ending == "preventive" and case.advised_at is None for case in cases),
        "cases": [case.model_dump(mode="json") for case in newest],
    }


def _costs(ledgers: Sequence[_Ledger]) -> dict[str, Any]:
    before, after = [ledger.before for ledger in ledgers], [ledger.after for ledger in ledgers]
    found: dict[str, Any] = {"before": period_view(before).model_dump(), "after": period_view(after).model_dump()}
    earlier, later = rate_of(before), rate_of(after)
    # Records with no ending at all were not kept then, and say nothing of what it cost.
    if earlier is None or later is None or earlier.mean == 0:
        return found | {"verdict": "cannot_tell"}
    saved = difference(earlier, later)
    found["saving"] = {name: rate * found["after"]["working_age"] for name, rate in saved._asdict().items()}
    return found | {"verdict": "cheaper" if saved.lower > 0 else "dearer" if saved.upper < 0 else "cannot_tell"}


def _caveats(result: dict[str, Any]) -> list[Caveat]:
    before, after = (result[name]["failures"] + result[name]["planned"] for name in ("before", "after"))
    if result["after"]["cost"] is None:
        return [warning("no_costs")]
    if not before:
        return [warning("nothing_before")]
    if after < _FEW:
        return [warning("few_endings", count=after)]
    return []
