"""An import made on the page: it begins from the choices last made for a file with its columns, and a preview that
cannot be read ends in a question, not a failure."""

from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from sqlalchemy import select, update

from wearline.core.choices import ImportKind
from wearline.core.errors import Conflict, Invalid, Refusal, problem_of
from wearline.imports.guiding.glancing import glance_at
from wearline.imports.layout.columns import has, lists_work_orders
from wearline.imports.layout.finding import find_sheet
from wearline.imports.report import Report
from wearline.imports.schemas import ImportRequest
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.tables import Fleet

Importer = Callable[[Work, ImportRequest, Fleet, IO[bytes]], Outcome]

_IMPORTS_SEARCHED = 200
_LAYOUTS_TRIED = 8
_TAKEN_FOR_EACH_OTHER: tuple[ImportKind, ...] = ("events", "inspections")


def run_guided(work: Work, asked: ImportRequest, fleet: Fleet, file: IO[bytes], importer: Importer) -> Outcome:
    if not asked.dry_run:
        return importer(work, asked, fleet, file)
    recalled = None
    if is_fresh := work.request.get("recalls"):
        recalled, asked = _recall(work, fleet, file) or (None, _of_its_evident_kind(asked, fleet, file))
    shown: dict[str, Any] = {"glance": glance_at(file, asked.kind, asked.mapping, fleet).model_dump()}
    try:
        outcome = importer(work, asked, fleet, file)
    except (Invalid, Conflict) as refusal:
        work.session.rollback()
        outcome = Outcome({"question": problem_of(refusal).model_dump()})
    if is_fresh:  # so that "import these" runs with the same choices
        work.session.execute(update(Job).where(Job.id == work.job_id).values(request=asked.model_dump(mode="json")))
    return Outcome(outcome.result | shown | {"recalled": recalled}, outcome.warnings)


def _of_its_evident_kind(asked: ImportRequest, fleet: Fleet, file: IO[bytes]) -> ImportRequest:
    """Work orders are events and a lab's samples are inspections, whichever of the two the form was left at."""
    if asked.kind not in _TAKEN_FOR_EACH_OTHER:
        return asked
    events, inspections = (
        find_sheet(file, kind, asked.mapping, fleet, Report(), or_nearest=True).columns
        for kind in _TAKEN_FOR_EACH_OTHER
    )
    is_sampled = has(inspections, "value", "service", "oil_hours")
    if has(events, "event") and lists_work_orders(events, asked.mapping) and not is_sampled:
        return asked.model_copy(update={"kind": "events"})
    return asked.model_copy(update={"kind": "inspections"}) if is_sampled and not has(events, "event") else asked


def _recall(work: Work, fleet: Fleet, file: IO[bytes]) -> tuple[int, ImportRequest] | None:
    """The page's latest import of a file with these columns that was not undone, and a preview with its choices."""
    query = select(Job.id, Job.request, Job.result["understood"]["columns"]).where(
        Job.fleet_id == fleet.id,
        Job.kind == "import",
        Job.status == "succeeded",
        Job.request["guided"].as_boolean(),
        ~Job.request["dry_run"].as_boolean(),
        Job.result["undone_by"].as_string().is_(None),
    )
    layouts: dict[frozenset[str], tuple[int, ImportRequest]] = {}
    with work.database.read() as session:
        for job_id, request, columns in session.execute(query.order_by(Job.id.desc()).limit(_IMPORTS_SEARCHED)):
            names = frozenset(column["name"].casefold() for column in columns)
            layouts.setdefault(names, (job_id, ImportRequest.model_validate(request)))
    for names, (job_id, earlier) in list(layouts.items())[:_LAYOUTS_TRIED]:
        mapping = earlier.mapping.model_copy(update={"exported_on": None})  # which was true of that file alone
        with suppress(Refusal):
            sheet = find_sheet(file, earlier.kind, mapping, fleet, Report())
            # A column more or fewer makes no other kind of file.
            own = {column.name.casefold() for column in sheet.columns}
            if len(own & names) >= 0.8 * len(own | names):
                return job_id, earlier.model_copy(update={"mapping": mapping, "dry_run": True, "skip_bad_rows": False})
    return None
