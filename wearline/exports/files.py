"""A fleet as CSV. Its measurements, assets, events and inspections import back as they were."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import IO, Any, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.advice.recommendations import list_current
from wearline.core.choices import ImportKind
from wearline.core.fields import format_moment
from wearline.core.paging import every_item
from wearline.core.spreadsheets import escape_cell
from wearline.imports.layout.vocabulary import OWN_COLUMN, is_reserved
from wearline.records.fleets import measurement_names
from wearline.records.histories import list_histories
from wearline.records.schemas import HistoryOut, Measurement
from wearline.records.tables import Asset, Event, Fleet, Inspection

ExportKind = Literal["measurements", "assets", "events", "inspections", "histories", "recommendations"]
Rows = Iterator[Sequence[Any]]  # the header first

_STREAMED = {"yield_per": 2_000}
# The columns that events and inspections have in common.
_POSITION, _BOOKKEEPING = ("date", "meter"), ("external_id", "excluded")


def export(session: Session, fleet: Fleet, kind: ExportKind, file: IO[bytes]) -> None:
    # The byte-order mark is what makes a spreadsheet read UTF-8.
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    csv.writer(text).writerows(map(_cell, row) for row in _EXPORTERS[kind](session, fleet))
    text.detach()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return escape_cell(value)
    if isinstance(value, datetime):
        return format_moment(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else value


def _own_columns(names: Iterable[str], kind: ImportKind) -> list[str]:
    return [OWN_COLUMN + name if is_reserved(name, kind) else name for name in names]


def _measurements(_: Session, fleet: Fleet) -> Rows:
    yield list(Measurement.model_fields)
    yield from ([value for _, value in Measurement(**each)] for each in fleet.measurements)


def _assets(session: Session, fleet: Fleet) -> Rows:
    assets = select(Asset.tag, Asset.attributes).where(Asset.fleet_id == fleet.id).order_by(Asset.id)
    names = sorted(
        {name for _, attributes in session.execute(assets, execution_options=_STREAMED) for name in attributes}
    )
    yield ["asset", *_own_columns(names, "assets")]
    for tag, attributes in session.execute(assets, execution_options=_STREAMED):
        yield [tag, *map(attributes.get, names)]


def _records(session: Session, fleet: Fleet, table: type[Event | Inspection], fields: Sequence[str]) -> Rows:
    records = (
        select(Asset.tag, *(getattr(table, field) for field in fields)).join(Asset).where(table.fleet_id == fleet.id)
    )
    yield from session.execute(records.order_by(table.id), execution_options=_STREAMED)


def _events(session: Session, fleet: Fleet) -> Rows:
    fields = (*_POSITION, "event", "age", "mode", "component", "sound_until", "new_meter", *_BOOKKEEPING)
    of_lives = select(Event.count, Event.attributes).where(Event.fleet_id == fleet.id, Event.event == "install")
    counted, names = False, set[str]()
    for count, attributes in session.execute(of_lives, execution_options=_STREAMED):
        counted |= bool(count)
        names.update(attributes or ())
    listed = [*fields, *["count"] * counted]
    yield ["asset", *listed, *(OWN_COLUMN + name for name in sorted(names))]
    for *record, attributes in _records(session, fleet, Event, [*listed, "attributes"]):
        yield [*record, *map((attributes or {}).get, sorted(names))]


def _inspections(session: Session, fleet: Fleet) -> Rows:
    fields, names = (*_POSITION, *_BOOKKEEPING), measurement_names(fleet)
    yield ["asset", *fields, *_own_columns(names, "inspections")]
    for *record, readings in _records(session, fleet, Inspection, [*fields, "readings"]):
        yield [*record, *map(readings.get, names)]


def _histories(session: Session, fleet: Fleet) -> Rows:
    yield list(HistoryOut.model_fields)
    for each in every_item(lambda paging: list_histories(session, fleet, None, paging)):
        yield [value for _, value in each]


def _recommendations(session: Session, fleet: Fleet) -> Rows:
    basis = ("age", "date", "readings_age")
    fields = ("asset", "decision", "reason", *basis, "replace_in", "failure_probability", "driver")
    of_life = ("mean", "median", "lower", "upper", "level")
    yield [*fields, *(f"rul_{field}" for field in of_life), "component", "mode", "flags", "policy", "warnings"]
    for each in every_item(lambda paging: list_current(session, fleet, paging)):
        own = (getattr(each, field) for field in fields)
        life = (getattr(each.rul, field, None) for field in of_life)
        yield [
            *own,
            *life,
            each.component,
            each.mode,
            " ".join(each.flags),
            each.policy,
            " ".join(dict.fromkeys(warning.code for warning in each.warnings)),
        ]


_EXPORTERS: dict[ExportKind, Callable[[Session, Fleet], Rows]] = {
    "measurements": _measurements,
    "assets": _assets,
    "events": _events,
    "inspections": _inspections,
    "histories": _histories,
    "recommendations": _recommendations,
}
