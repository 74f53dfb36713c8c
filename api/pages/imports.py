"""The pages that take a file from its upload to stored records."""

from typing import Any

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from api.pages.forms import TheForm
from api.pages.import_choices import chosen_mapping, page_choices
from api.pages.import_words import in_page_words
from api.pages.lookups import newest, with_fleet
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from api.routing import rules
from wearline.core.errors import Invalid
from wearline.imports.importing import rerun_import, start_import
from wearline.imports.schemas import GuidedImport, ImportIn, UndoOut
from wearline.imports.storing.undoing import start_undo


@router.post("/fleets/{fleet}/records", openapi_extra=rules(upload=True))
def preview_file(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    if not isinstance(file := form.data.get("file"), UploadFile):
        raise Invalid("empty_file", "Choose a file.")
    asked = ImportIn(dry_run=True, **form.texts("kind", "mapping"))
    job = start_import(session, caller, fleet, asked, file.file, guided=True)
    return redirect(f"/imports/{job.id}")


@router.get("/imports/{id}")
def import_page(request: Request, session: TheSession, caller: TheCaller, id: PathId) -> Response:
    job, fleet = with_fleet(session, caller, id, "import", GuidedImport)
    job = in_page_words(job)
    undos = newest(session, caller, "undo", UndoOut, fleet, id)
    return render(request, "import.html", fleet=fleet, job=job, undos=undos, **page_choices(job, fleet))


@router.post("/imports/{id}")
def run_again(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Response:
    job, fleet = with_fleet(session, caller, id, "import", GuidedImport)
    options: dict[str, Any] = {"kind": job.request.kind} | form.texts("kind", "dry_run", "skip_bad_rows")
    if options.get("dry_run"):
        options["mapping"] = chosen_mapping(job, fleet, form).model_dump_json(exclude_defaults=True)
    return redirect(f"/imports/{rerun_import(session, caller, id, ImportIn(**options), guided=True).id}")


@router.post("/imports/{id}/undo")
def undo(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    start_undo(session, caller, id)
    return redirect(f"/imports/{id}")
