"""An asset's meter against the calendar."""

from datetime import datetime

from wearline.records.lives import Timeline
from wearline.records.rows import RecordRow, order_in_time

Dated = tuple[datetime, float, RecordRow]


def dated_meters(timeline: Timeline) -> list[Dated]:
    """The records with both a date and a meter, with their usage, in order of time."""
    records: list[RecordRow] = [*timeline.asset.events, *timeline.asset.inspections]
    usages = [*timeline.usages.events, *timeline.usages.inspections]
    dated = [
        (record.date, usage, record)
        for record, usage in zip(records, usages, strict=True)
        if record.date and record.meter is not None and usage is not None
    ]
    return sorted(dated, key=lambda each: each[:2])


def runs_backward(earlier: Dated, later: Dated) -> bool:
    return later[1] < earlier[1] and order_in_time(later[2], earlier[2]) == "after"
