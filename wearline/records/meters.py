"""An asset's meter against the calendar."""

from datetime import datetime
from operator import attrgetter, itemgetter
from typing import NamedTuple

from wearline.records.lives import Timeline
from wearline.records.rows import RecordRow, order_in_time


class Dated(NamedTuple):
    date: datetime
    usage: float
    record: RecordRow


def dated_meters(timeline: Timeline) -> list[Dated]:
    """The records with both a date and a meter, with their usage, in order of time."""
    records: list[RecordRow] = [*timeline.asset.events, *timeline.asset.inspections]
    if not any(map(attrgetter("date"), records)):
        return []
    usages = [*timeline.usages.events, *timeline.usages.inspections]
    dated = [
        Dated(record.date, usage, record)
        for record, usage in zip(records, usages, strict=True)
        if record.date and record.meter is not None and usage is not None
    ]
    return sorted(dated, key=itemgetter(0, 1))


def runs_backward(earlier: Dated, later: Dated) -> bool:
    return later.usage < earlier.usage and order_in_time(later.record, earlier.record) == "after"
