"""An asset's meter against the calendar."""

from datetime import datetime
from operator import itemgetter
from typing import NamedTuple

from wearline.records.lives import Timeline
from wearline.records.rows import RecordRow


class Dated(NamedTuple):
    date: datetime
    usage: float
    record: RecordRow


def dated_meters(timeline: Timeline) -> list[Dated]:
    """The records with both a date and a meter, with their usage, in order of time."""
    dated = [Dated(each.date, usage, each) for usage, each in timeline.placed if each.date and each.meter is not None]
    return sorted(dated, key=itemgetter(0, 1))
