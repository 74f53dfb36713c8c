"""One fault as found, and how a message names its record. Its effect and cure are in `engine/catalogue/faults.py`."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from engine.catalogue import FAULTS
from wearline.core.fields import format_moment
from wearline.records.rows import EventRow, RecordRow


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    asset: str | None = None
    record: RecordRow | None = None

    @property
    def gravity(self) -> str:
        return FAULTS[self.code].gravity


def record_type(record: RecordRow) -> Literal["event", "inspection"]:
    return "event" if isinstance(record, EventRow) else "inspection"


def describe(record: RecordRow) -> str:
    return record_name(record_type(record), record.id, record.meter, record.date)


def record_name(kind: str, record_id: int, meter: float | None, date: datetime | None) -> str:
    """Such as "inspection 17 at meter 150 on 2026-03-09"."""
    at_meter = "" if meter is None else f" at meter {meter:.10g}"
    on_date = "" if date is None else f" on {format_moment(date)}"
    return f"{kind} {record_id}{at_meter}{on_date}"
