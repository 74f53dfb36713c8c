"""Whether a model has fallen behind the fleet's records."""

from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session, aliased

from wearline.jobs.tables import Job
from wearline.models.schemas import FreshnessOut
from wearline.records.tables import Correction, Event, Inspection

# A fifth more data narrows an estimate by a tenth, which is when a new fit begins to pay.
_ENOUGH = 0.2
_FAILURES_FOR_OWN_FIT = 10  # a model made elsewhere is behind once the fleet has this many

_TABLES: dict[str, Any] = {"last_event": Event, "last_inspection": Inspection, "last_correction": Correction}


def newest_ids(session: Session, fleet_id: int) -> dict[str, int]:
    """Stored with a model, so that the records that came after its fit can be counted."""
    return {
        mark: session.scalar(select(func.max(table.id)).where(table.fleet_id == fleet_id)) or 0
        for mark, table in _TABLES.items()
    }


def freshness_of(session: Session, model: Job) -> FreshnessOut:
    fitted_on = (model.result or {}).get("fitted_on") or {}

    def since(mark: str, *conditions: ColumnElement[bool], weight: ColumnElement[int] | int = 1) -> int:
        table = _TABLES[mark]
        newer = select(func.sum(weight)).where(table.fleet_id == model.fleet_id, table.id > fitted_on.get(mark, 0))
        return int(session.scalar(newer.where(*conditions)) or 0)

    own = [getattr(Event, field) == value for field in ("mode", "component") if (value := model.request.get(field))]
    failures = since("last_event", Event.event == "failure", *own, weight=_lives_ended())
    inspections = since("last_inspection")
    corrections = since("last_correction")
    # A changed ending or an undone import changes a fit at once; a few changed readings hardly do.
    changed_lives = since("last_correction", Correction.record.in_(["event", "history", "import"]))
    if not fitted_on:
        behind = failures >= _FAILURES_FOR_OWN_FIT
        message = f"This model was made elsewhere. The fleet has {failures} failures of its own to fit one to."
    else:
        sample = model.request.get("sample") or 1.0  # what is new is counted over the whole fleet
        read, failed = fitted_on["inspections"] / sample, max(fitted_on["failures"], 1) / sample
        behind = bool(changed_lives or failures >= _ENOUGH * failed or 0 < read * _ENOUGH <= inspections)
        message = (
            f"Since the fit to {fitted_on['failures']} failures, the fleet has recorded {failures} more, "
            f"{inspections} inspections and {corrections} corrections."
        )
    if behind:
        message += " Fit a new model."
    return FreshnessOut(
        new_failures=failures, new_inspections=inspections, corrections=corrections, behind=behind, message=message
    )


def _lives_ended() -> ColumnElement[int]:
    """How many lives an event ends: the `count` of the install that was recorded last before it."""
    install = aliased(Event)
    earlier = select(install.count).where(
        install.asset_id == Event.asset_id, install.event == "install", install.id < Event.id
    )
    return func.coalesce(earlier.order_by(install.id.desc()).limit(1).scalar_subquery(), 1)
