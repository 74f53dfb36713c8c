"""What a technician types at an asset: readings and work, stored as one, asked about if far off, and undone as one.

Its receipt says which records it made. That lets it be sent twice, and lets a key that may not remove records undo it.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.access.keys import digest_of
from wearline.access.receipts import earlier_answer, keep_answer, receipt_id, take_answer
from wearline.advice.refresh import refresh_advice
from wearline.core.errors import Conflict, Invalid, NotFound, Refusal
from wearline.core.fields import utc_now
from wearline.policies.stored import load_policy, parts_of
from wearline.posting.corrections import delete_record
from wearline.posting.posts import post_records
from wearline.posting.slips import meter_questions, reading_questions, recent_of
from wearline.records.assets import find_asset
from wearline.records.entries import EVENTS, INSPECTIONS, type_of
from wearline.records.histories import timelines_of
from wearline.records.schemas import EventIn, InspectionIn
from wearline.records.tables import Fleet

UNDO_WITHIN = timedelta(hours=1)


class Entered(NamedTuple):
    name: str  # by which it is undone
    is_latest: bool  # false if its readings are not the asset's latest, so that no advice rests on them


class FarOff(Invalid):
    """Nothing was stored. Sending `name` back with the same entry confirms it."""

    def __init__(self, questions: Sequence[str], name: str) -> None:
        super().__init__("far_off", f"{' '.join(questions)} Is that right?")
        self.name = name


def enter(
    session: Session, caller: Caller, fleet: Fleet, records: Sequence[EventIn | InspectionIn], confirmed: str | None
) -> Entered:
    """The records are of one asset, at one meter and date. The caller holds the fleet's shared lock."""
    name = digest_of("".join([str(fleet.id), *(record.model_dump_json() for record in records)]))[:24]
    receipt = _receipt(caller, name)
    if earlier := earlier_answer(session, receipt, str(fleet.id)):
        return Entered(name, earlier["is_latest"])
    if confirmed != name and (questions := _questions(session, fleet, records[0])):
        raise FarOff(questions, name)
    made, is_latest = [], True
    posts = [(caller, type_of(record), record) for record in records]
    for (_, kind, _), posted in zip(posts, post_records(session, fleet, posts), strict=True):
        if isinstance(posted, Refusal):
            raise posted
        if posted.status == 201:
            made.append((kind.name, posted.answer.id))
        is_latest = not posted.answer.warnings  # work comes last, and its readings need not be the latest
    keep_answer(session, receipt, {"made": made, "is_latest": is_latest})
    return Entered(name, is_latest)


def undo_entry(session: Session, caller: Caller, fleet: Fleet, name: str) -> None:
    entry = take_answer(session, _receipt(caller, name), str(fleet.id), utc_now() - UNDO_WITHIN)
    if entry is None:
        raise Conflict(
            "cannot_undo",
            "That entry is already undone, is over an hour old, or is someone else's. An engineer can correct it.",
        )
    assets = set()
    for kind, record_id in entry["made"]:
        with suppress(NotFound):  # an engineer has removed it meanwhile
            of_kind = EVENTS if kind == EVENTS.name else INSPECTIONS
            assets.add(delete_record(session, caller, fleet, of_kind, record_id, "The entry was undone."))
    refresh_advice(session, fleet, list(assets))


def _receipt(caller: Caller, name: str) -> str:
    return receipt_id(caller, f"entry\n{name}")  # no header can hold a line break, so no Idempotency-Key is the same


def _questions(session: Session, fleet: Fleet, first: EventIn | InspectionIn) -> list[str]:
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, first.asset)])
    date = first.date or utc_now()
    recent = recent_of(fleet, timeline, date)
    policies = [load_policy(session, part.policy) for part in parts_of(session, fleet.policy_id)]
    questions: list[str] = []
    if first.meter is not None:
        intervals = [policy.inspection_interval for policy in policies if policy.inspection_interval < float("inf")]
        questions += meter_questions(fleet, recent, first.meter, date, max(intervals, default=0.0))
    if isinstance(first, InspectionIn):
        ranges = {name: ends for policy in policies for name, ends in policy.predictor.ranges.items()}
        readings = {name: value for name, value in first.readings.items() if value is not None}
        questions += reading_questions(fleet, recent, readings, ranges)
    return questions
