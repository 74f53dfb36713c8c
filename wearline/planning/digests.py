"""The worklist by e-mail: one message for each address, over all the fleets that it follows."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import Session

from wearline.advice.current import items_with_decision
from wearline.core.fields import utc_now
from wearline.db.database import Database
from wearline.planning.worklist import WorkItemOut, work_items
from wearline.records.tables import Fleet
from wearline.webhooks.outbox import queue
from wearline.webhooks.schemas import Mail, MailType
from wearline.webhooks.tables import Subscription
from wearline.worklist.tables import WorkItem
from wearline.worklist.upkeep import PRESSING, RANKS

_AHEAD_DAYS = 14
_LISTED = 50  # under each heading
_TALLIED = {"replace": "to replace", "no_advice": "without advice"}


def queue_digests(database: Database) -> None:
    """Periodic work. A digest is queued and its next time set together, so each goes once however many servers run."""
    due = select(Subscription).where(Subscription.digest_due <= utc_now())
    with database.read() as session:
        addresses = {subscription.url for subscription in session.scalars(due)}
    for url in addresses:
        with database.write() as session:
            own = session.scalars(
                due.filter_by(url=url).order_by(Subscription.id).with_for_update(key_share=True)
            ).all()
            for topic, group in groupby(sorted(own, key=_topic_of), key=_topic_of):
                first, *_ = subscriptions = list(group)
                fleets = [session.get_one(Fleet, subscription.fleet_id) for subscription in subscriptions]
                queue(session, first.fleet_id, [(first.id, topic, digest_of(session, fleets))])
                for subscription in subscriptions:
                    subscription.digest_due = next_digest(
                        utc_now(), database.settings.digest_hour, topic == "digest.weekly"
                    )


def _topic_of(subscription: Subscription) -> MailType:
    return "digest.weekly" if "digest.weekly" in subscription.events else "digest.daily"


def next_digest(now: datetime, hour: int, on_mondays: bool) -> datetime:
    moments = (datetime.combine(now.date(), time(hour)) + timedelta(days) for days in range(8))
    return next(moment for moment in moments if moment > now and not (on_mondays and moment.weekday()))


def digest_of(session: Session, fleets: Sequence[Fleet]) -> Mail:
    today = utc_now().date()
    in_fleets = WorkItem.fleet_id.in_([fleet.id for fleet in fleets])
    ranked = {name: items_with_decision(session, name) for name in RANKS}
    is_near = or_(*((WorkItem.fleet_id == fleet.id) & (WorkItem.due_date <= _near(fleet, today)) for fleet in fleets))
    is_pressing = WorkItem.rank < PRESSING
    is_open = WorkItem.status == "open"
    sections = {
        "To replace": is_open & ranked["replace"],
        "No advice can be given": is_open & ranked["no_advice"],
        "At high risk, or due before the next inspection": is_open & ranked["dont_replace"] & is_pressing,
        f"Due, or to be ordered, within {_AHEAD_DAYS} days": is_open & ranked["dont_replace"] & ~is_pressing & is_near,
        "Ordered": WorkItem.status == "ordered",
        "Deferred": WorkItem.status == "deferred",
    }
    counts, texts = [], []
    for heading, wanted in sections.items():
        counts.append(count := session.scalar(select(func.count()).where(in_fleets, wanted)) or 0)
        first = select(WorkItem.asset_id).where(in_fleets, wanted).order_by(WorkItem.rank, WorkItem.asset_id)
        if count:
            lines = [
                line
                for item in work_items(session, session.scalars(first.limit(_LISTED)).all())
                for line in _lines(item, today)
            ]
            more = [f"… and {count - _LISTED:,} more."] * (count > _LISTED)
            texts.append("\n".join([f"{heading}: {count:,}", *lines, *more]))
    _, _, pressing, near, *_ = counts
    replace, unknown = (_tally(session, in_fleets & ranked[name], words) for name, words in _TALLIED.items())
    return Mail(
        subject=f"Worklist for {today}: {replace}, {unknown}, {pressing + near:,} coming up",
        text="\n\n".join([f"Fleets: {', '.join(fleet.name for fleet in fleets)}", *(texts or ["Nothing is due."])]),
        path="/",
    )


def _tally(session: Session, wanted: ColumnElement[bool], words: str) -> str:
    """Such as "3 to replace (2 ordered)". What is ordered or deferred is still in the machine."""
    by_status = select(WorkItem.status, func.count()).where(wanted).group_by(WorkItem.status).order_by(WorkItem.status)
    counts = session.execute(by_status).all()
    in_hand = ", ".join(f"{count:,} {status}" for status, count in counts if status != "open")
    return f"{sum(count for _, count in counts):,} {words}" + (f" ({in_hand})" if in_hand else "")


def _near(fleet: Fleet, today: date) -> date:
    return today + timedelta(_AHEAD_DAYS + (fleet.lead_time_days or 0))


def _lines(item: WorkItemOut, today: date) -> Iterator[str]:
    facts = {
        "due": item.due_date,
        "order by": item.order_by if item.status == "open" else None,
        "work order": item.work_order,
        "until": item.until,
    }
    is_late = item.due_date is not None and item.due_date < today
    is_silent = not {"overdue", "long_unheard"}.isdisjoint(item.flags)
    marks = {
        "HIGH RISK": "high_risk" in item.flags,
        "OVERDUE": is_late and item.decision == "replace",
        "OVERDUE: inspect it": item.decision != "replace" and (is_late or is_silent),
    }
    told = [*(f"{name} {value}" for name, value in facts.items() if value), *(mark for mark in marks if marks[mark])]
    yield ", ".join([f"- {item.asset} ({item.fleet})", *told])
    if item.decision != "dont_replace" or item.due_date is None or "high_risk" in item.flags:
        yield f"  {item.reason}"
