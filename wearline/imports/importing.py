"""An import, as a job: the whole file is read first, and then stored in one transaction."""

from collections import Counter
from tempfile import TemporaryFile
from typing import IO, Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import stage
from engine.catalogue import IMPORT_WARNINGS
from wearline.access.callers import Caller
from wearline.advice.refresh import refresh_assets, refresh_fleet
from wearline.core.choices import ImportKind
from wearline.core.errors import Conflict, Invalid
from wearline.db.bulk import MANY_ROWS, update_statistics
from wearline.imports.converting.dispatch import convert_rows
from wearline.imports.converting.spool import Spool
from wearline.imports.decoding.text import start_of, unpacked
from wearline.imports.guiding.remembering import run_guided
from wearline.imports.mappings import mapping_for
from wearline.imports.parsing.cells import ParsedSheet, is_sure_id, open_sheet
from wearline.imports.schemas import ImportIn, ImportOptions, ImportRequest, Mapping
from wearline.imports.stored import Stored
from wearline.imports.storing.loading import Loader
from wearline.jobs.files import copy_file, drop_file, fetch_file, store_file
from wearline.jobs.queue import enqueue, find_job
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.fleets import lock_fleet, set_measurements
from wearline.records.histories import every_life, fleet_timelines
from wearline.records.tables import Asset, Event, Fleet, Inspection

_MOST_COUNTED = 200_000  # records; beyond it, counting lives would hold the fleet's lock for too long


def start_import(
    session: Session, caller: Caller, fleet: Fleet, asked: ImportIn, file: IO[bytes], *, guided: bool = False
) -> Job:
    if not start_of(file, 1):
        raise Invalid("empty_file", "The file is empty. Send it as the body, or as a file in a multipart form.")
    job = enqueue(session, caller, "import", fleet.id, _request(session, fleet.id, asked.kind, asked, None, guided))
    store_file(session, job.id, file)
    return job


def rerun_import(
    session: Session, caller: Caller, import_id: int, options: ImportOptions, *, guided: bool = False
) -> Job:
    """Queue a new import of an earlier one's file, with the same mapping unless the options give another."""
    earlier = find_job(session, caller, import_id, "import")
    asked = ImportRequest.model_validate(earlier.request)
    kind = options.kind if isinstance(options, ImportIn) else asked.kind
    request = _request(session, earlier.fleet_id, kind, options, asked.mapping, guided)
    job = enqueue(session, caller, "import", earlier.fleet_id, request)
    if not copy_file(session, import_id, job.id):
        raise Conflict("file_gone", f"The file of import {import_id} is no longer kept. Send it again.")
    return job


def _request(
    session: Session, fleet_id: int, kind: ImportKind, options: ImportOptions, earlier: Mapping | None, guided: bool
) -> dict[str, Any]:
    mapping = mapping_for(session, fleet_id, kind, options, earlier)
    request = ImportRequest(
        kind=kind, dry_run=options.dry_run, skip_bad_rows=options.skip_bad_rows, mapping=mapping, guided=guided
    )
    # A file that is uploaded on the page with no mapping named gets the choices that were last made for its like.
    recalls = {"recalls": True} if guided and earlier is None and options.mapping is None else {}
    return request.model_dump(mode="json") | recalls


def import_file(work: Work) -> Outcome:
    asked = ImportRequest.model_validate(work.request)
    with TemporaryFile() as upload, TemporaryFile() as scratch:
        with work.database.read() as session:
            fleet = session.get_one(Fleet, work.fleet_id)
            fetch_file(session, work.job_id, upload)
        file = unpacked(upload, scratch)
        if asked.guided:
            return run_guided(work, asked, fleet, file, _import)
        return _import(work, asked, fleet, file)


def _import(work: Work, asked: ImportRequest, fleet: Fleet, file: IO[bytes]) -> Outcome:
    with TemporaryFile() as spool_file:
        stored = Stored(work.database, fleet.id)
        sheet = open_sheet(file, asked.kind, asked.mapping, fleet, stored, stage(work.progress, 0, 0.6))
        spool, report = Spool(spool_file), sheet.report
        convert_rows(sheet, asked.kind, spool)
        if report.problems and not (asked.dry_run or asked.skip_bad_rows):
            raise report.refusal()
        changes = _store(work, asked, sheet, spool)
    result = {
        "rows": sheet.profile.rows + sheet.profile.rows_not_wanted,
        "rows_left_out": report.rows_left_out,
        "understood": _understood(sheet, asked.kind),
        "preview": spool.preview,
        "problem_count": report.problem_count,
        "problems": report.listed(),
    }
    caveats = report.caveats()
    if not result["rows"]:
        caveats.append(Caveat("no_rows", IMPORT_WARNINGS["no_rows"].message()))
    if report.problems:
        outcome = "Their rows were left out" if asked.skip_bad_rows else "A real import would store nothing"
        message = IMPORT_WARNINGS["bad_rows"].message(count=report.problem_count, outcome=outcome)
        caveats.append(Caveat("bad_rows", message))
    return Outcome(result | changes, caveats)


def _store(work: Work, asked: ImportRequest, sheet: ParsedSheet, spool: Spool) -> dict[str, Any]:
    session = work.session
    fleet = lock_fleet(session, work.fleet_id, whole=True)
    before = {measurement["name"]: measurement for measurement in fleet.measurements}
    set_measurements(fleet, spool.measurements.values())
    changed = [each["name"] for each in fleet.measurements if each != before.get(each["name"])]
    ids = sheet.raw.column("external_id")
    trusts_ids, whole_lives = ids is None or is_sure_id(ids), asked.kind == "lifetimes"
    loader = Loader(work, fleet, sheet.report, trusts_ids=trusts_ids, whole_lives=whole_lives)
    loader.load(spool, stage(work.progress, 0.6, 0.9))
    totals = _count_lives(session, fleet) if asked.dry_run else None
    if asked.dry_run:
        session.rollback()
    else:
        drop_file(session, work.job_id)
        if loader.created.total() >= MANY_ROWS:
            update_statistics(session, [Asset, Event, Inspection])
        if asked.kind == "measurements" and changed:
            refresh_fleet(session, fleet, stage(work.progress, 0.9, 1.0))
        else:
            refresh_assets(session, fleet, loader.touched, stage(work.progress, 0.9, 1.0))
    return {
        "created": loader.created,
        "totals": totals,
        "plain_component": None if asked.dry_run else spool.plain_component,
        "corrected": loader.corrected,
        "unchanged": loader.unchanged,
        "new_measurements": [name for name in changed if name not in before],
        "former_measurements": [before[name] for name in changed if name in before],  # for an undo
    }


def _count_lives(session: Session, fleet: Fleet) -> dict[str, int] | None:
    """The fleet's lives by their endings, so that a preview shows what a file comes to."""
    tables = (select(table.id).where(table.fleet_id == fleet.id).limit(_MOST_COUNTED) for table in (Event, Inspection))
    if sum(session.scalar(select(func.count()).select_from(ids.subquery())) or 0 for ids in tables) >= _MOST_COUNTED:
        return None
    endings: Counter[str] = Counter()
    for timeline in fleet_timelines(session, fleet):
        for _, life in every_life(fleet, timeline):
            endings[life.ending] += life.count
    return {"lives": endings.total(), "failures": endings.pop("failure", 0), **endings}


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
