from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Annotated

from fastapi import Depends, Path, Query, Request
from fastapi.responses import StreamingResponse
from starlette.datastructures import UploadFile

from api.description.refusals import refuses
from api.job_routes import list_by_fleet, serve_job
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from api.routing import rules, v1_router
from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.core.fields import Name
from wearline.core.paging import Page
from wearline.exports.files import ExportKind, export
from wearline.imports import mappings
from wearline.imports.importing import rerun_import, start_import
from wearline.imports.schemas import ImportIn, ImportOptions, ImportOut, ImportSummaryOut, Mapping, MappingOut, UndoOut
from wearline.imports.storing.undoing import start_undo
from wearline.jobs.queue import job_view

router = v1_router("Imports and exports")

MappingName = Annotated[Name, Path(description="One named like a kind of import applies to it by default.")]

_FILE = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "required": ["file"], "properties": {"file": _FILE, "mapping": {"type": "string"}}}
_BODY = {
    "required": True,
    "content": {"application/octet-stream": {"schema": _FILE}, "multipart/form-data": {"schema": _FORM}},
}


@dataclass(frozen=True)
class _Upload:
    file: IO[bytes]
    mapping: str | None = None


async def _upload(request: Request) -> AsyncIterator[_Upload]:
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        yield _Upload(request.state.body)
        return
    async with request.form(max_files=2, max_fields=10, max_part_size=limits.BODY_BYTES) as form:
        mapping = form.get("mapping")
        files = [part for name, part in form.multi_items() if isinstance(part, UploadFile) and name != "mapping"]
        if len(files) != 1 or len(form) != 1 + ("mapping" in form):
            raise Invalid("invalid_form", "Send one file, and at most a `mapping` beside it. Options go in the URL.")
        if isinstance(mapping, UploadFile):
            mapping = (await mapping.read(limits.BODY_BYTES)).decode("utf-8-sig", errors="replace")
        yield _Upload(files[0].file, mapping)


@router.post("/fleets/{fleet}/imports", status_code=202, openapi_extra=rules(upload=True) | {"requestBody": _BODY})
@refuses("422 empty_file", "422 invalid_form", "422 unknown_mapping")
def import_file(
    session: TheSession,
    caller: TheCaller,
    fleet: TheFleet,
    asked: Annotated[ImportIn, Query()],
    upload: Annotated[_Upload, Depends(_upload, scope="function")],
) -> ImportOut:
    """CSV, TSV or a workbook, plain or in gzip. All of it is stored or none, and nothing is stored twice."""
    asked.mapping = upload.mapping or asked.mapping
    return job_view(start_import(session, caller, fleet, asked, upload.file), ImportOut)


@router.post("/imports/{id}/rerun", status_code=202)
@refuses("409 file_gone", "422 unknown_mapping")
def rerun(session: TheSession, caller: TheCaller, id: PathId, options: ImportOptions) -> ImportOut:
    """Imports the file of a dry run or of a failed import, which is kept for a day. Its mapping applies by default."""
    return job_view(rerun_import(session, caller, id, options), ImportOut)


@router.post("/imports/{id}/undo", status_code=202)
@refuses("409 import_not_ready", "409 nothing_to_undo")
def undo_import(session: TheSession, caller: TheCaller, id: PathId) -> UndoOut:
    """Removes the records that an import stored, and puts back those that it corrected."""
    return job_view(start_undo(session, caller, id), UndoOut)


@router.get("/fleets/{fleet}/mappings")
def list_mappings(session: TheSession, fleet: TheFleet) -> Page[MappingOut]:
    """The fleet's saved mappings and the ready-made ones, all in one page."""
    return mappings.list_mappings(session, fleet.id)


@router.get("/fleets/{fleet}/mappings/{name}")
def get_mapping(session: TheSession, fleet: TheFleet, name: MappingName) -> MappingOut:
    """A saved or ready-made mapping, which says how a file's columns and words are to be read."""
    return mappings.show_mapping(session, fleet.id, name)


@router.put("/fleets/{fleet}/mappings/{name}")
@refuses("422 too_many_mappings")
def save_mapping(session: TheSession, fleet: TheFleet, name: MappingName, mapping: Mapping) -> MappingOut:
    """Saves how a file's columns and words are to be read, for imports to name. It replaces one of that name."""
    return mappings.save_mapping(session, fleet.id, name, mapping)


@router.delete("/fleets/{fleet}/mappings/{name}", status_code=204)
@refuses("422 ready_made_mapping")
def remove_mapping(session: TheSession, fleet: TheFleet, name: MappingName) -> None:
    """Removes a saved mapping. What was imported with it stays."""
    mappings.remove_mapping(session, fleet.id, name)


@router.get(
    "/fleets/{fleet}/exports/{kind}",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def export_csv(session: TheSession, fleet: TheFleet, kind: ExportKind) -> StreamingResponse:
    """One of the fleet's tables as CSV. Measurements, assets, events and inspections import back as they were."""
    # Written out first, so that a slow reader holds no transaction open.
    file = TemporaryFile()  # noqa: SIM115
    export(session, fleet, kind, file)
    headers = {"Content-Disposition": f'attachment; filename="fleet-{fleet.id}-{kind}.csv"'}
    return StreamingResponse(_contents(file), media_type="text/csv", headers=headers)


def _contents(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(2**18), b"")


list_by_fleet(router, "import", ImportSummaryOut)
serve_job(router, "import", ImportOut)
serve_job(router, "undo", UndoOut)
