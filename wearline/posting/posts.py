"""Taking in events and inspections, singly or in batches, and answering with the advice they lead to.

The caller holds the fleet's shared lock: see `find_fleet`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from engine.catalogue import warning
from wearline.access.callers import Caller
from wearline.advice.excerpts.stored import timelines_after
from wearline.advice.refresh import advise_on
from wearline.advice.schemas import RecommendationOut
from wearline.core import limits
from wearline.core.errors import Invalid, Problem, Refusal, problem_of
from wearline.core.fields import Input
from wearline.jobs.schemas import WarningOut
from wearline.records.assets import create_asset, lock_assets, no_such_asset
from wearline.records.entries import Post, RecordType, Stored, record_view, store_records, type_of, valid_record
from wearline.records.lives import Timeline
from wearline.records.schemas import AssetIn, EventIn, EventOut, InspectionIn, InspectionOut
from wearline.records.tables import Asset, Event, Fleet, Inspection

T = TypeVar("T")


class Answer(BaseModel):
    recommendation: RecommendationOut | None = Field(
        description="The asset's current advice. Null without an active policy, or with nothing in service."
    )
    warnings: list[WarningOut]


class PostedEvent(Answer, EventOut):
    pass


class PostedInspection(Answer, InspectionOut):
    pass


class Batch(Input):
    items: list[Any] = Field(max_length=limits.BATCH_ITEMS, description="Each as it would be posted alone.")


class BatchItem(BaseModel, Generic[T]):
    status: Literal[200, 201, 422] = Field(description="As if it had been posted alone.")
    record: T | None
    error: Problem | None


class BatchOut(BaseModel, Generic[T]):
    items: list[BatchItem[T]] = Field(description="In the order they were sent.")


@dataclass(frozen=True)
class Posted:
    answer: PostedEvent | PostedInspection
    status: Literal[200, 201]  # 201 for a new record


def post_record(session: Session, caller: Caller, fleet: Fleet, new: EventIn | InspectionIn) -> Posted:
    [result] = post_records(session, fleet, [(caller, type_of(new), new)])
    if isinstance(result, Refusal):
        raise result
    return result


def post_batch(session: Session, caller: Caller, fleet: Fleet, kind: RecordType, batch: Batch) -> BatchOut[Any]:
    """Store a batch. A bad item is refused alone; a good one gets its asset's advice as of the end of the batch."""
    results = post_records(session, fleet, [(caller, kind, item) for item in batch.items])
    return BatchOut(
        items=[
            BatchItem(status=422, record=None, error=problem_of(result))
            if isinstance(result, Refusal)
            else BatchItem(status=result.status, record=result.answer, error=None)
            for result in results
        ]
    )


def post_records(
    session: Session, fleet: Fleet, posts: Sequence[tuple[Caller, RecordType, Any]]
) -> list[Posted | Refusal]:
    """Store each record, given as JSON or as its schema, or refuse it alone. Advice is refreshed once, at the end."""
    checked = [_checked(fleet, *post) for post in posts]
    good = [item for item in checked if not isinstance(item, Refusal)]
    for tag in sorted({new.asset for new in good if isinstance(new, EventIn) and new.event == "install"}):
        create_asset(session, fleet, AssetIn(tag=tag))
    assets = lock_assets(session, fleet, {new.asset for new in good})
    placed = [_on_its_asset(caller, item, assets) for (caller, _, _), item in zip(posts, checked, strict=True)]
    results = iter(store_records(session, [post for post in placed if isinstance(post, Post)]))
    stored = [post if isinstance(post, Refusal) else next(results) for post in placed]
    added = _added(assets.values(), [result for result in stored if isinstance(result, Stored)])
    timelines = {
        timeline.asset.id: timeline for timeline in timelines_after(session, fleet, list(assets.values()), added)
    }
    advice = advise_on(session, fleet, list(timelines.values()))

    def answer(record: Event | Inspection, was: str) -> Posted:
        timeline = timelines[record.asset_id]
        out = PostedEvent if isinstance(record, Event) else PostedInspection
        view = record_view(record, timeline.asset.tag)
        warnings = _warnings(record, timeline) if isinstance(record, Inspection) else []
        body = out(**dict(view), recommendation=advice.get(record.asset_id), warnings=warnings)
        return Posted(body, 201 if was == "created" else 200)

    return [result if isinstance(result, Refusal) else answer(*result) for result in stored]


def _checked(fleet: Fleet, caller: Caller, kind: RecordType, item: Any) -> EventIn | InspectionIn | Refusal:
    try:
        caller.require_fleet(fleet.id)
        return valid_record(fleet, kind, item)
    except Refusal as refusal:
        return refusal


def _on_its_asset(caller: Caller, new: EventIn | InspectionIn | Refusal, assets: dict[str, Asset]) -> Post | Refusal:
    if isinstance(new, Refusal):
        return new
    if new.asset not in assets:
        return Invalid("unknown_asset", no_such_asset(new.asset))
    return Post(caller, assets[new.asset], new)


def _added(assets: Iterable[Asset], stored: Sequence[Stored]) -> dict[int, list[Event | Inspection]]:
    """The new records by asset id, for the assets that had none corrected."""
    added: dict[int, list[Event | Inspection]] = {asset.id: [] for asset in assets}
    for record, was in stored:
        if was == "corrected":
            added.pop(record.asset_id, None)
        elif was == "created" and record.asset_id in added:
            added[record.asset_id].append(record)
    return added


def _warnings(inspection: Inspection, timeline: Timeline) -> list[WarningOut]:
    """Warn if an inspection is not its asset's latest, since the advice in the answer may then not rest on it."""
    life = timeline.in_service
    if life and life.inspections and life.inspections[-1][1].id == inspection.id:
        return []
    return [WarningOut(**vars(warning("not_latest")))]
