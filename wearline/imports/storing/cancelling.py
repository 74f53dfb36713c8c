"""Withdraws the stored readings that a file cancels, as SAP's CANCL does for a reading that was exported before."""

from datetime import datetime, time, timedelta
from math import isclose
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.core.errors import Conflict
from wearline.imports.converting.spool import Cancellation
from wearline.records.entries import content_of, log_correction, rewrite_record, type_of
from wearline.records.tables import Asset, Event, Inspection


def withdraw(session: Session, caller: Caller, asset: Asset, cancelled: Cancellation, import_id: int) -> int:
    """Exclude each inspection that holds only this reading, and take it out of any that holds others. Counts them."""
    records, reason = _holding(session, asset, cancelled), f"Cancelled at its source, as import {import_id} showed."
    for record in records:
        content, kind = content_of(record, asset), type_of(record)
        if cancelled.measurement is None:
            content["meter"] = None  # the record is then placed by its date
        else:
            content["readings"] = {
                name: each for name, each in content["readings"].items() if name != cancelled.measurement
            }
        try:
            if content.get("readings") != {}:
                new = kind.given.model_validate(content)
                rewrite_record(session, caller, record, asset, new, reason, import_id)
                continue
        except Conflict:  # the rest of it is stored already
            pass
        record.excluded = reason
        log_correction(session, caller, asset, kind.name, record.id, "excluded", reason=reason, import_id=import_id)
    return len(records)


def _holding(session: Session, asset: Asset, cancelled: Cancellation) -> list[Event | Inspection]:
    _, date, meter, name, value = cancelled
    found: list[Any] = []
    for table in (Inspection,) if name else (Inspection, Event) if date else ():
        query = select(table).where(table.asset_id == asset.id, table.excluded.is_(None))
        if date:  # an inspection gathers a day's readings, under the time of its first
            day = datetime.combine(date, time())
            query = query.where(table.date >= day, table.date < day + timedelta(days=1))
        if meter is not None or not date:
            query = query.where(table.meter == meter)
        found += session.scalars(query.where(Event.event == "running") if table is Event else query)

    def holds(record: Any) -> bool:
        own = record.readings.get(name) if name else record.meter
        return own is not None and (record.date == date if value is None else isclose(own, value))

    return list(filter(holds, found))
