"""The engineer's pages for files, measurements and the data check."""

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from api.pages.forms import TheForm
from api.pages.lookups import newest, with_fleet
from api.pages.rendering import redirect, render
from api.pages.routing import page_router
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from api.routing import rules
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut
from wearline.core.errors import Invalid
from wearline.core.fields import Name
from wearline.imports.importing import rerun_import, start_import
from wearline.imports.mappings import list_mappings
from wearline.imports.schemas import ImportIn, ImportOptions, ImportOut, ImportSummaryOut, UndoOut
from wearline.imports.storing.undoing import start_undo
from wearline.jobs.queue import cancel_job
from wearline.posting.corrections import correct_fleet
from wearline.records.fleets import measurement_names
from wearline.records.schemas import FleetChange, Measurement

router = page_router()


@router.get("/fleets/{fleet}/records")
def records_page(request: Request, session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    return render(
        request,
        "records.html",
        fleet=fleet,
        imports=newest(session, caller, "import", ImportSummaryOut, fleet, limit=12),
        checks=newest(session, caller, "check", CheckOut, fleet),
        mappings=[each.name for each in list_mappings(session, fleet.id).items],
    )


@router.post("/fleets/{fleet}/records", openapi_extra=rules(upload=True))
def preview_file(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    if not isinstance(file := form.data.get("file"), UploadFile):
        raise Invalid("empty_file", "Choose a file.")
    job = start_import(session, caller, fleet, ImportIn(dry_run=True, **form.texts("kind", "mapping")), file.file)
    return redirect(f"/imports/{job.id}")


@router.post("/fleets/{fleet}/check")
def new_check(session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    start_check(session, caller, fleet)
    return redirect(f"/fleets/{fleet.id}/records#check")


@router.get("/imports/{id}")
def import_page(request: Request, session: TheSession, caller: TheCaller, id: PathId) -> Response:
    job, fleet = with_fleet(session, caller, id, "import", ImportOut)
    mapping = job.request.mapping.model_dump_json(exclude_defaults=True)
    return render(
        request,
        "import.html",
        fleet=fleet,
        job=job,
        mapping=mapping,
        undos=newest(session, caller, "undo", UndoOut, fleet, id),
    )


@router.post("/imports/{id}")
def run_again(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Response:
    options = form.texts("dry_run", "skip_bad_rows", "mapping", "date_order", "decimal", "sheet", "encoding")
    return redirect(f"/imports/{rerun_import(session, caller, id, ImportOptions(**options)).id}")


@router.post("/imports/{id}/undo")
def undo(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    start_undo(session, caller, id)
    return redirect(f"/imports/{id}")


@router.get("/fleets/{fleet}/measurements")
def measurements_page(request: Request, fleet: TheFleet, measurement: Name | None = None) -> Response:
    names = measurement_names(fleet)
    return render(
        request,
        "measurements.html",
        fleet=fleet,
        names=names,
        charted=[measurement] if measurement in names else names[:1],
    )


@router.post("/fleets/{fleet}/measurements")
def change_measurements(session: TheSession, fleet: TheFleet, form: TheForm) -> Response:
    measurements = [
        Measurement(
            name=name,
            unit=form.text(f"unit:{row}"),
            when_new=form.number(f"when_new:{row}", f"{name} when new"),
            reset_by_service=bool(form.text(f"reset:{row}")),
        )
        for row in range(len(fleet.measurements) + 1)
        if (name := form.text(f"name:{row}"))
    ]
    correct_fleet(session, fleet, FleetChange(measurements=measurements))
    return redirect(f"/fleets/{fleet.id}/measurements")


@router.post("/jobs/{id}/cancel")
def cancel(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    return redirect(f"/fleets/{cancel_job(session, caller, id).fleet_id}")
