"""An import, as a job: the whole file is read first, and then stored in one transaction."""

from collections import Counter
from datetime import datetime
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import stage
from wearline.access.callers import Caller
from wearline.advice.refresh import refresh_assets, refresh_fleet
from wearline.core.errors import Invalid
from wearline.db.bulk import MANY_ROWS, update_statistics
from wearline.imports.converting.dispatch import convert_rows
from wearline.imports.converting.spool import Spool
from wearline.imports.decoding.text import start_of, unpacked
from wearline.imports.decoding.workbook import is_workbook
from wearline.imports.mappings import mapping_for
from wearline.imports.parsing.cells import ParsedSheet, open_sheet
from wearline.imports.report import Report
from wearline.imports.schemas import ImportIn, ImportKind, ImportOptions, ImportRequest, Mapping
from wearline.imports.storing.loading import Loader
from wearline.imports.uploads import copy_upload, drop_upload, fetch_upload, store_upload
from wearline.jobs.queue import enqueue, find_job
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.fleets import lock_fleet, set_measurements
from wearline.records.tables import Asset, Event, Fleet, Inspection


def start_import(session: Session, caller: Caller, fleet: Fleet, asked: ImportIn, file: IO[bytes]) -> Job:
    if not start_of(file, 1):
        raise Invalid("empty_file", "The file is empty. Send it as the body, or as a file in a multipart form.")
    job = _enqueue(session, caller, fleet.id, asked.kind, asked, None)
    store_upload(session, job.id, file)
    return job


def rerun_import(session: Session, caller: Caller, import_id: int, options: ImportOptions) -> Job:
    """Queue a new import of an earlier one's file, with the same mapping unless the options give another."""
    earlier = find_job(session, caller, import_id, "import")
    asked = ImportRequest.model_validate(earlier.request)
    job = _enqueue(session, caller, earlier.fleet_id, asked.kind, options, asked.mapping)
    copy_upload(session, import_id, job.id)
    return job


def _enqueue(
    session: Session, caller: Caller, fleet_id: int, kind: ImportKind, options: ImportOptions, earlier: Mapping | None
) -> Job:
    mapping = mapping_for(session, fleet_id, kind, options, earlier)
    request = ImportRequest(kind=kind, dry_run=options.dry_run, skip_bad_rows=options.skip_bad_rows, mapping=mapping)
    return enqueue(session, caller, "import", fleet_id, request.model_dump(mode="json"))


def import_file(work: Work) -> Outcome:
    asked = ImportRequest.model_validate(work.request)
    with TemporaryFile() as upload, TemporaryFile() as scratch, TemporaryFile() as spool_file:
        with work.database.read() as session:
            fleet = session.get_one(Fleet, work.fleet_id)
            fetch_upload(session, work.job_id, upload)
        file = unpacked(upload, scratch)
        padded = _padded_tags(work) if is_workbook(file) else {}
        sheet = open_sheet(file, asked.kind, asked.mapping, fleet, padded, stage(work.progress, 0, 0.6))
        spool, report = Spool(spool_file), sheet.report
        convert_rows(sheet, asked.kind, spool, partial(_last_meter, work))
        if report.problems and not (asked.dry_run or asked.skip_bad_rows):
            raise report.refusal()
        stored = _store(work, asked, spool, report)
    result = {
        "rows": sheet.profile.rows,
        "understood": _understood(sheet, asked.kind),
        "preview": spool.preview,
        "problem_count": report.problem_count,
        "problems": report.listed(),
    }
    caveats = report.caveats()
    if not sheet.profile.rows:
        caveats.append(Caveat("no_rows", "The file has a header, and nothing below it."))
    if report.problems:
        outcome = "Their rows were left out" if asked.skip_bad_rows else "A real import would store nothing"
        caveats.append(Caveat("bad_rows", f"Problems were found: {report.problem_count}. {outcome}."))
    return Outcome(result | stored, caveats)


def _store(work: Work, asked: ImportRequest, spool: Spool, report: Report) -> dict[str, Any]:
    session = work.session
    fleet = lock_fleet(session, work.fleet_id, whole=True)
    before = {measurement["name"]: measurement for measurement in fleet.measurements}
    set_measurements(fleet, spool.measurements.values())
    changed = [each["name"] for each in fleet.measurements if each != before.get(each["name"])]
    loader = Loader(session, Caller(work.created_by, "engineer"), fleet, work.job_id, report)
    loader.load(spool, stage(work.progress, 0.6, 0.9))
    if asked.kind == "lifetimes":
        loader.require_whole_histories(spool)
    if asked.dry_run:
        session.rollback()
    else:
        drop_upload(session, work.job_id)
        if loader.created.total() >= MANY_ROWS:
            update_statistics(session, [Asset, Event, Inspection])
        if asked.kind == "measurements" and changed:
            refresh_fleet(session, fleet, stage(work.progress, 0.9, 1.0))
        else:
            refresh_assets(session, fleet, loader.touched, stage(work.progress, 0.9, 1.0))
    return {
        "created": loader.created,
        "corrected": loader.corrected,
        "unchanged": loader.unchanged,
        "new_measurements": [name for name in changed if name not in before],
        "former_measurements": [before[name] for name in changed if name in before],  # for an undo
    }


def _understood(sheet: ParsedSheet, kind: ImportKind) -> dict[str, Any]:
    raw, marks = sheet.raw, set(sheet.profile.marks.values()) - {None}
    holds = "measurement" if kind == "inspections" else "attribute"
    return raw.read_with | {
        "format": "workbook" if raw.read_with["sheet"] else "text",
        "header_row": raw.header_row,
        "layout": "long" if sheet.column_name("value") else "wide",
        "decimal": marks.pop() if len(marks) == 1 else None,
        "date_order": sheet.profile.date_order,
        "columns": [
            {
                "name": column.name,
                "read_as": "field" if column.field else holds if column.target else "ignored",
                "target": column.field or column.target,
            }
            for column in raw.columns
        ],
    }


def _padded_tags(work: Work) -> dict[str, str]:
    numeric = select(Asset.tag).where(Asset.fleet_id == work.fleet_id, Asset.tag.regexp_match("^[0-9]+$"))
    with work.database.read() as session:
        tags = session.scalars(numeric).all()
    alike = Counter(tag.lstrip("0") for tag in tags)
    return {tag.lstrip("0"): tag for tag in tags if alike[tag.lstrip("0")] == 1}


def _last_meter(work: Work, tag: str, before: datetime | None) -> float | None:
    found: list[Any] = []
    with work.database.read() as session:
        for table in (Event, Inspection):
            own = select(table.date, table.meter).join(Asset).where(Asset.fleet_id == work.fleet_id, Asset.tag == tag)
            own = own.where(table.date < (before or datetime.min), table.meter.is_not(None))
            if table is Event:
                own = own.where(Event.event != "meter_change")
            found += session.execute(own.order_by(table.date.desc(), table.meter.desc()).limit(1)).all()
    meter: float | None = max(found)[1] if found else None
    return meter
