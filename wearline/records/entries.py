"""Storing and finding single events and inspections, which are handled alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, NamedTuple, cast

from pydantic import ValidationError
from sqlalchemy import bindparam, select, true
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.core.errors import Conflict, Invalid, NotFound, Refusal, invalid_fields
from wearline.core.fields import utc_now
from wearline.core.paging import Page, Paging, page_of
from wearline.db.bulk import BulkInsert
from wearline.records.assets import find_asset
from wearline.records.fingerprints import event_fingerprint, inspection_fingerprint
from wearline.records.fleets import require_measurements
from wearline.records.schemas import AssetOut, EventIn, EventOut, InspectionIn, InspectionOut
from wearline.records.tables import Asset, Correction, Event, Fleet, Inspection


@dataclass(frozen=True)
class RecordType:
    name: Literal["event", "inspection"]
    table: type[Event | Inspection]
    given: type[EventIn | InspectionIn]
    out: type[EventOut | InspectionOut]


EVENTS = RecordType("event", Event, EventIn, EventOut)
INSPECTIONS = RecordType("inspection", Inspection, InspectionIn, InspectionOut)


class Post(NamedTuple):
    caller: Caller
    asset: Asset
    new: EventIn | InspectionIn


class Stored(NamedTuple):
    record: Event | Inspection
    was: Literal["created", "repeated", "corrected"]


_INSERT_NEW = {
    kind.table: BulkInsert(
        kind.table,
        " ".join(["fleet_id asset_id recorded_at fingerprint", *sorted(kind.given.model_fields.keys() - {"asset"})]),
        skipping=True,
        returning=("asset_id", "fingerprint", "id"),
    )
    for kind in (EVENTS, INSPECTIONS)
}
_BY_EXTERNAL_ID = {
    table: select(table)
    .where(table.asset_id == bindparam("asset"), table.external_id == bindparam("name"))
    .order_by(table.id.desc())
    for table in (Event, Inspection)
}


def type_of(record: Event | Inspection | EventIn | InspectionIn) -> RecordType:
    return EVENTS if isinstance(record, Event | EventIn) else INSPECTIONS


def valid_record(fleet: Fleet, kind: RecordType, given: Any) -> EventIn | InspectionIn:
    """`given` as an EventIn or an InspectionIn, checked against its schema and then against the fleet."""
    try:
        new = kind.given.model_validate(given)
    except ValidationError as error:
        raise invalid_fields(error.errors()) from None
    check_record(fleet, new)
    return new


def check_record(fleet: Fleet, new: EventIn | InspectionIn) -> None:
    """Refuse a record that does not suit the fleet's clock or its measurements."""
    if fleet.clock == "calendar" and new.date is None:
        raise Invalid("date_missing", "This fleet counts age from dates, so every record needs a `date`.")
    if isinstance(new, InspectionIn):
        require_measurements(fleet, new.readings)
    elif fleet.clock == "calendar" and (new.event == "meter_change" or new.sound_until is not None):
        raise Invalid("no_meter", "This fleet counts age from dates; `meter_change` and `sound_until` need a meter.")


def store_records(session: Session, posts: Sequence[Post]) -> list[Stored | Refusal]:
    """Store checked records on locked assets, in order. A correction that cannot be made is refused alone."""
    results: list[Stored | Refusal] = []
    # One with an `external_id` may correct any before it. Others of one type go in with one statement.
    for (kind, is_named), run in groupby(posts, lambda post: (type_of(post.new), post.new.external_id is not None)):
        alike = list(run)
        results += [_store_named(session, post) for post in alike] if is_named else _insert(session, kind, alike)
    return results


def _store_named(session: Session, post: Post) -> Stored | Refusal:
    (caller, asset, new), kind = post, type_of(post.new)
    earlier: Any = session.scalar(_BY_EXTERNAL_ID[kind.table], {"asset": asset.id, "name": new.external_id})
    if earlier is None or earlier.fingerprint == columns_to_store(new)["fingerprint"]:
        return _insert(session, kind, [post])[0]
    try:
        rewrite_record(session, caller, earlier, asset, new, "Sent again with the same external_id.")
    except Refusal as refusal:
        return refusal
    return Stored(earlier, "corrected")


def _insert(session: Session, kind: RecordType, posts: Sequence[Post]) -> list[Stored]:
    rows = [
        columns_to_store(new) | {"fleet_id": asset.fleet_id, "asset_id": asset.id, "recorded_at": utc_now()}
        for _, asset, new in posts
    ]
    session.flush()
    ids = {(asset_id, fingerprint): id for asset_id, fingerprint, id in _INSERT_NEW[kind.table].run(session, rows)}

    def stored(row: dict[str, Any]) -> Stored:
        if (record_id := ids.pop((row["asset_id"], row["fingerprint"]), None)) is not None:
            return Stored(kind.table(id=record_id, **row), "created")
        same = select(kind.table).filter_by(asset_id=row["asset_id"], fingerprint=row["fingerprint"])
        return Stored(cast(Event | Inspection, session.scalars(same).one()), "repeated")

    return [stored(row) for row in rows]


def rewrite_record(
    session: Session,
    caller: Caller,
    record: Event | Inspection,
    asset: Asset,
    new: EventIn | InspectionIn,
    reason: str | None,
    import_id: int | None = None,
    *,
    moved_to: Asset | None = None,
    blocks_reimport: bool = True,
) -> None:
    """Replace a record's content and log it. With `blocks_reimport`, an import of the old content is ignored."""
    kind, columns = type_of(record), columns_to_store(new) | {"asset_id": (moved_to or asset).id}
    same = (kind.table.asset_id == columns["asset_id"]) & (kind.table.fingerprint == columns["fingerprint"])
    duplicate = session.scalar(select(kind.table.id).where(same))
    if duplicate == record.id:
        return
    if duplicate is not None:
        raise Conflict(
            "duplicate_record", f"That would make it the same as {kind.name} {duplicate}. Remove it instead."
        )
    log_correction(
        session,
        caller,
        asset,
        kind.name,
        record.id,
        "corrected",
        before=content_of(record, asset),
        after=new.model_dump(mode="json"),
        reason=reason,
        import_id=import_id,
        former_fingerprint=record.fingerprint if blocks_reimport else None,
    )
    for column, value in columns.items():
        setattr(record, column, value)


def log_correction(
    session: Session, caller: Caller, asset: Asset, record: str, record_id: int, action: str, **details: Any
) -> None:
    about = {"fleet_id": asset.fleet_id, "asset_id": asset.id, "asset": asset.tag}
    session.add(Correction(**about, record=record, record_id=record_id, action=action, by=caller.name, **details))


def log_asset_change(
    session: Session, caller: Caller, asset: Asset, changes: dict[str, Any] | None, import_id: int | None = None
) -> None:
    """Log the `changes` about to be made to an asset, or with None its removal."""
    before = AssetOut.model_validate(asset).model_dump()
    action, after = ("removed", None) if changes is None else ("corrected", before | changes)
    log_correction(session, caller, asset, "asset", asset.id, action, before=before, after=after, import_id=import_id)


def columns_to_store(new: EventIn | InspectionIn) -> dict[str, Any]:
    columns = {field: value for field, value in new if field != "asset"}
    fingerprint = event_fingerprint(new) if isinstance(new, EventIn) else inspection_fingerprint(**columns)
    return columns | {"fingerprint": fingerprint}


def content_of(record: Event | Inspection, asset: Asset) -> dict[str, Any]:
    """The record as it would be posted."""
    return record_view(record, asset.tag).model_dump(mode="json", include=set(type_of(record).given.model_fields))


def record_view(record: Event | Inspection, tag: str) -> EventOut | InspectionOut:
    out = type_of(record).out
    return out(**{field: tag if field == "asset" else getattr(record, field) for field in out.model_fields})


def find_record(session: Session, fleet: Fleet, kind: RecordType, record_id: int) -> tuple[Event | Inspection, Asset]:
    query = select(kind.table, Asset).join(Asset).where(kind.table.id == record_id, Asset.fleet_id == fleet.id)
    row: Any = session.execute(query, execution_options={"populate_existing": True}).one_or_none()
    if row is None:
        raise NotFound(f"unknown_{kind.name}", f"The fleet has no {kind.name} {record_id}.")
    return row[0], row[1]


def show_record(session: Session, fleet: Fleet, kind: RecordType, record_id: int) -> EventOut | InspectionOut:
    record, asset = find_record(session, fleet, kind, record_id)
    return record_view(record, asset.tag)


def list_records(
    session: Session,
    fleet: Fleet,
    kind: RecordType,
    tag: str | None,
    paging: Paging,
    *,
    excluded: bool = False,
    newest_first: bool = False,
) -> Page[Any]:
    """Events or inspections in the order they arrived: all of them, or only the `excluded`."""
    table = kind.table
    whose = table.fleet_id == fleet.id if tag is None else table.asset_id == find_asset(session, fleet, tag).id
    query = select(table, Asset.tag).join(Asset).where(whose, table.excluded.is_not(None) if excluded else true())
    return page_of(
        session, query, [table.id], paging, lambda row: record_view(row[0], row.tag), descending=newest_first
    )
