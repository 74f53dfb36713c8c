"""An asset's meter against the calendar."""

from datetime import datetime, time, timedelta

from wearline.records.lives import Timeline
from wearline.records.rows import RecordRow

Dated = tuple[datetime, float, RecordRow]

# The tolerance in comparing dates, which may lack a time of day or be in any zone.
SLACK = timedelta(days=1)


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
    # A day with no time may be any time of that day.
    unordered = earlier[0].date() == later[0].date() and earlier[0].time() == time()
    return later[1] < earlier[1] and earlier[0] < later[0] and not unordered
