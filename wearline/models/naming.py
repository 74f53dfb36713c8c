"""Names the records that a fit's warnings are about, so that they can be found and corrected."""

from sqlalchemy.orm import Session

from engine import Caveat
from engine.evidence.outliers import Sway
from wearline.core.fields import format_moment
from wearline.records.histories import timelines_of
from wearline.records.rows import EventRow, RecordRow
from wearline.records.tables import Asset, Fleet

MOST_NAMED = 5  # records in one warning


def naming(session: Session, fleet_id: int, component: str | None, code: str, sways: list[Sway]) -> list[Caveat]:
    """A caveat for each, which names its record."""
    fleet, caveats = session.get_one(Fleet, fleet_id), []
    for sway in sways[:MOST_NAMED]:
        timeline = timelines_of(session, fleet, [session.get_one(Asset, sway.asset)], component)[0]
        record: RecordRow | None = None  # it may have been removed since the fit read it
        for life in timeline.lives:
            if life.origin == sway.origin and life.age > 0:
                read = [each for usage, each in life.inspections if life.age_at(usage) == sway.read_at]
                record = read[-1] if read else life.latest_record
        message = f"{name_of(timeline.asset.tag, record)}: {sway.finding} Correct or exclude it if it is wrong."
        caveats.append(Caveat(code, message))
    return caveats


def name_of(asset: str | None, record: RecordRow | None) -> str:
    if record is None:
        return f"Asset {asset}"
    meter = "" if record.meter is None else f" at meter {record.meter:.10g}"
    date = f" on {format_moment(record.date)}" if record.date else ""
    return f"Asset {asset}, {'event' if isinstance(record, EventRow) else 'inspection'} {record.id}{meter}{date}"
