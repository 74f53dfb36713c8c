"""The job that undoes an import."""

from typing import Any

from sqlalchemy import delete, exists, select, update
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.advice.refresh import refresh_fleet
from wearline.core.errors import Conflict
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.entries import EVENTS, INSPECTIONS, content_of, rewrite_record
from wearline.records.fleets import lock_fleet, set_measurements
from wearline.records.schemas import Measurement
from wearline.records.tables import Asset, Correction, Event, Fleet, Inspection


def start_undo(session: Session, caller: Caller, import_id: int) -> Job:
    imported = find_succeeded(session, caller, import_id, "import")
    _undoable_result(imported)
    return enqueue(session, caller, "undo", imported.fleet_id, {"import": import_id}, parent_id=import_id)


def undo_import(work: Work) -> Outcome:
    session, caller = work.session, Caller(work.created_by, "engineer")
    fleet = lock_fleet(session, work.fleet_id, whole=True)
    imported = session.get_one(Job, work.request["import"])
    result = _undoable_result(imported)
    restored = _restore(session, caller, imported)
    removed = {}
    for kind in (EVENTS, INSPECTIONS):
        own = (kind.table.fleet_id == fleet.id) & (kind.table.import_id == imported.id)
        # Corrections to the records removed here must not block a later import of the same rows.
        of_these = Correction.record_id.in_(select(kind.table.id).where(own)) & (Correction.record == kind.name)
        session.execute(
            update(Correction).where(Correction.fleet_id == fleet.id, of_these).values(former_fingerprint=None)
        )
        removed[f"{kind.name}s"] = session.connection().execute(delete(kind.table).where(own)).rowcount
    _restore_measurements(session, fleet, result)
    refresh_fleet(session, fleet, work.progress)  # first, so that webhooks hear of the assets that go
    unused = (~exists().where(table.asset_id == Asset.id) for table in (Event, Inspection))
    emptied = delete(Asset).where(Asset.fleet_id == fleet.id, Asset.import_id == imported.id, *unused)
    removed["assets"] = session.connection().execute(emptied).rowcount
    imported.result = result | {"undone_by": work.job_id}
    session.add(
        Correction(
            fleet_id=fleet.id, record="import", record_id=imported.id, action="removed", before=removed, by=caller.name
        )
    )
    return Outcome({"removed": removed, "restored": restored})


def _undoable_result(imported: Job) -> dict[str, Any]:
    result = imported.result or {}
    if imported.request["dry_run"] or result.get("undone_by"):
        raise Conflict("nothing_to_undo", f"Import {imported.id} was a dry run, or has been undone already.")
    return result


def _restore(session: Session, caller: Caller, imported: Job) -> int:
    """Put back what the import corrected, unless someone has changed it again since."""
    made = select(Correction).where(Correction.fleet_id == imported.fleet_id, Correction.import_id == imported.id)
    count = 0
    for correction in session.scalars(made.order_by(Correction.id.desc())).all():
        correction.former_fingerprint = None
        asset, before, after = session.get(Asset, correction.asset_id), correction.before or {}, correction.after or {}
        if asset and correction.record == "asset" and asset.attributes == after["attributes"]:
            asset.attributes = before["attributes"]
            count += 1
        elif asset and correction.record != "asset":
            kind = EVENTS if correction.record == "event" else INSPECTIONS
            record: Any = session.get(kind.table, correction.record_id)
            if record and correction.action == "excluded":
                count += record.excluded == correction.reason
                record.excluded = None if record.excluded == correction.reason else record.excluded
            elif (
                record
                and record.import_id != imported.id
                and content_of(record, asset).items() >= after.items()
                and before.get("readings") != {}
            ):
                former, reason = kind.given.model_validate(before), f"Import {imported.id} was undone."
                rewrite_record(session, caller, record, asset, former, reason, blocks_reimport=False)
                count += 1
    return count


def _restore_measurements(session: Session, fleet: Fleet, result: dict[str, Any]) -> None:
    """Undo the import's changes to measurements. One it added stays if it has readings, or the fleet has a model."""
    set_measurements(fleet, map(Measurement.model_validate, result["former_measurements"]))
    unused = set(result["new_measurements"])
    if unused and not session.scalar(select(exists().where(Job.fleet_id == fleet.id, Job.kind == "model"))):
        readings = select(Inspection.readings).where(Inspection.fleet_id == fleet.id)
        for each in session.scalars(readings, execution_options={"yield_per": 5_000}):
            unused.difference_update(each)
        fleet.measurements = [measurement for measurement in fleet.measurements if measurement["name"] not in unused]
