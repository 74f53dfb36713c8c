"""Correcting, removing and excluding records. Each change is logged with its author, and refreshes the advice."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.refresh import refresh_advice, refresh_fleet
from wearline.core.errors import Conflict, Invalid, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.records import entries, schemas
from wearline.records.assets import find_asset, lock_assets, no_such_asset
from wearline.records.fleets import change_fleet, lock_fleet
from wearline.records.histories import history_view, own_marks, timelines_of
from wearline.records.tables import Asset, Correction, Event, Fleet, Inspection


def correct_record(
    session: Session,
    caller: Caller,
    fleet: Fleet,
    record_id: int,
    change: schemas.EventChange | schemas.InspectionChange,
) -> schemas.EventOut | schemas.InspectionOut:
    kind = entries.EVENTS if isinstance(change, schemas.EventChange) else entries.INSPECTIONS
    record, asset, assets = _lock_record(session, fleet, kind, record_id, change.asset)
    content = entries.content_of(record, asset) | change.model_dump(exclude_unset=True, exclude={"reason", "readings"})
    if isinstance(record, Inspection) and isinstance(change, schemas.InspectionChange):
        content["readings"] = record.readings | change.readings
    new = entries.valid_record(fleet, kind, content)
    if new.asset not in assets:
        raise Invalid("unknown_asset", no_such_asset(new.asset))
    entries.rewrite_record(session, caller, record, asset, new, change.reason, moved_to=assets[new.asset])
    refresh_advice(session, fleet, list(assets.values()))
    return entries.record_view(record, new.asset)


def remove_record(
    session: Session, caller: Caller, fleet: Fleet, kind: entries.RecordType, record_id: int, reason: str | None
) -> None:
    refresh_advice(session, fleet, [delete_record(session, caller, fleet, kind, record_id, reason)])


def delete_record(
    session: Session, caller: Caller, fleet: Fleet, kind: entries.RecordType, record_id: int, reason: str | None
) -> Asset:
    """Returns its asset, whose advice the caller must refresh."""
    record, asset, _ = _lock_record(session, fleet, kind, record_id)
    details = {"before": entries.content_of(record, asset), "reason": reason, "former_fingerprint": record.fingerprint}
    entries.log_correction(session, caller, asset, kind.name, record.id, "removed", **details)
    session.delete(record)
    return asset


def exclude_inspection(
    session: Session, caller: Caller, fleet: Fleet, inspection_id: int, reason: str | None
) -> schemas.EventOut | schemas.InspectionOut:
    """Leave an inspection out of fits and advice; with no reason, restore it."""
    inspection, asset, _ = _lock_record(session, fleet, entries.INSPECTIONS, inspection_id)
    if inspection.excluded != reason:
        inspection.excluded = reason
        entries.log_correction(session, caller, asset, "inspection", inspection.id, _action(reason), reason=reason)
        refresh_advice(session, fleet, [asset])
    return entries.record_view(inspection, asset.tag)


def exclude_history(
    session: Session, caller: Caller, fleet: Fleet, history_id: int, reason: str | None
) -> schemas.HistoryOut:
    """Leave a history out of fits; with no reason, restore it. A life in service still gets advice."""
    unknown = NotFound("unknown_history", f"The fleet has no history {history_id}.")
    try:
        event, asset, _ = _lock_record(session, fleet, entries.EVENTS, history_id)
    except NotFound:
        raise unknown from None
    [timeline] = timelines_of(session, fleet, [asset], getattr(event, "component", None))
    life = next((life for life in timeline.lives if history_id in [event.id for event in life.boundaries]), None)
    if life is None:
        raise unknown
    if life.excluded != reason:
        for mark in own_marks(timeline, life):
            session.get_one(Event, mark.id).excluded = reason
        entries.log_correction(session, caller, asset, "history", history_id, _action(reason), reason=reason)
        refresh_advice(session, fleet, [asset])
    return history_view(timeline, life).model_copy(update={"excluded": reason})


def correct_fleet(session: Session, fleet: Fleet, change: schemas.FleetChange) -> Fleet:
    fleet = change_fleet(session, fleet.id, change)
    if change.model_fields_set & {"measurements", "stale_after", "overdue_after_days"}:
        refresh_fleet(session, fleet)
    return fleet


def correct_asset(session: Session, caller: Caller, fleet: Fleet, tag: str, change: schemas.AssetChange) -> Asset:
    lock_fleet(session, fleet.id, whole=True)  # so that nobody takes the new tag meanwhile
    asset = find_asset(session, fleet, tag)
    if change.tag not in (None, tag) and lock_assets(session, fleet, [str(change.tag)]):
        raise Conflict("asset_exists", f"The fleet already has an asset '{change.tag}'.")
    new_tag, attributes = change.tag or tag, asset.attributes if change.attributes is None else change.attributes
    if (new_tag, attributes) != (tag, asset.attributes):
        entries.log_asset_change(session, caller, asset, {"tag": new_tag, "attributes": attributes})
        asset.tag, asset.attributes = new_tag, attributes
        refresh_advice(session, fleet, [asset])
    return asset


def remove_asset(session: Session, caller: Caller, fleet: Fleet, tag: str) -> None:
    """Remove an asset that has no records, such as one with a mistyped tag."""
    lock_fleet(session, fleet.id, whole=True)
    asset = find_asset(session, fleet, tag)
    if any(
        session.scalar(select(table.id).where(table.asset_id == asset.id).limit(1)) for table in (Event, Inspection)
    ):
        raise Conflict("asset_has_records", f"'{tag}' has records. Remove or move them first, or end its last life.")
    entries.log_asset_change(session, caller, asset, None)
    session.delete(asset)


def list_corrections(session: Session, fleet: Fleet, tag: str | None, paging: Paging) -> Page[schemas.CorrectionOut]:
    """The corrections to a fleet or to one asset, newest first."""
    query = select(Correction).where(Correction.fleet_id == fleet.id)
    if tag is not None:
        query = query.where(Correction.asset_id == find_asset(session, fleet, tag).id)
    return page_of(
        session,
        query,
        [Correction.id],
        paging,
        lambda row: schemas.CorrectionOut.model_validate(row[0]),
        descending=True,
    )


def _action(reason: str | None) -> str:
    return "restored" if reason is None else "excluded"


def _lock_record(
    session: Session, fleet: Fleet, kind: entries.RecordType, record_id: int, other_tag: str | None = None
) -> tuple[Event | Inspection, Asset, dict[str, Asset]]:
    """The record, its asset, and the assets now locked."""
    lock_fleet(session, fleet.id)
    _, asset = entries.find_record(session, fleet, kind, record_id)
    assets = lock_assets(session, fleet, {asset.tag, other_tag or asset.tag})
    record, asset = entries.find_record(session, fleet, kind, record_id)  # it may have changed while we waited
    if asset.tag not in assets:
        raise Conflict("record_moved", f"Someone moved this {kind.name} to another asset just now. Look at it again.")
    return record, asset, assets
