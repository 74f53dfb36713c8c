"""The engineer's pages for files, measurements and the data check."""

from fastapi import Request, Response

from api.pages.forms import TheForm
from api.pages.lookups import newest
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, TheSession
from wearline.advice.activation import cancel_and_take_back
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut
from wearline.core.fields import Name
from wearline.core.figures import words
from wearline.imports.mappings import list_mappings
from wearline.imports.schemas import ImportSummaryOut
from wearline.posting.corrections import correct_fleet
from wearline.records.fleets import measurement_names
from wearline.records.schemas import FleetChange, Measurement

_NUMBERS = [(name, words(name)) for name in ("when_new", "fails_above", "fails_below", "alarm_above", "alarm_below")]


@router.get("/fleets/{fleet}/records")
def records_page(request: Request, session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    return render(
        request,
        "records.html",
        fleet=fleet,
        imports=newest(session, caller, "import", ImportSummaryOut, fleet, limit=12),
        checks=newest(session, caller, "check", CheckOut, fleet),
        mappings=[mapping.name for mapping in list_mappings(session, fleet.id).items],
    )


@router.post("/fleets/{fleet}/check")
def new_check(session: TheSession, caller: TheCaller, fleet: TheFleet) -> Response:
    start_check(session, caller, fleet)
    return redirect(f"/fleets/{fleet.id}/records#check")


@router.get("/fleets/{fleet}/measurements")
def measurements_page(request: Request, fleet: TheFleet, measurement: Name | None = None) -> Response:
    names = measurement_names(fleet)
    charted = [measurement] if measurement in names else names[:1]
    return render(request, "measurements.html", fleet=fleet, names=names, numbers=_NUMBERS, charted=charted)


@router.post("/fleets/{fleet}/measurements")
def change_measurements(session: TheSession, fleet: TheFleet, form: TheForm) -> Response:
    measurements = [
        Measurement(
            name=name,
            unit=form.text(f"unit:{row}"),
            reset_by_service=bool(form.text(f"reset:{row}")),
            operating=bool(form.text(f"operating:{row}")),
            **{field: form.number(f"{field}:{row}", f"{name} {label}") for field, label in _NUMBERS},
        )
        for row in range(len(fleet.measurements) + 1)
        if (name := form.text(f"name:{row}"))
    ]
    correct_fleet(session, fleet, FleetChange(measurements=measurements))
    return redirect(f"/fleets/{fleet.id}/measurements")


@router.post("/jobs/{id}/cancel")
def cancel(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    return redirect(f"/fleets/{cancel_and_take_back(session, caller, id).fleet_id}")
