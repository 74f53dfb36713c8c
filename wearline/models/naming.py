"""Names the records that a fit's warnings are about, so that they can be found and corrected."""

from array import array
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from engine.arrays import Floats
from engine.evidence.outliers import Outlier
from wearline.faults.findings import describe, record_name
from wearline.records.lives import Timeline
from wearline.records.rows import EventRow, RecordRow

MOST_NAMED = 5  # records in one warning
_EPOCH = datetime(2000, 1, 1)  # near enough that seconds from it, as a float, keep their microseconds


@dataclass(frozen=True)
class RecordIndex:
    """Which record lies at each age of each life. Histories hold only ages, and a plant looks a record up by its id."""

    # A row a life that has run: its asset, its origin, whether its latest record is an event, and its rows below.
    lives: Floats
    # For each life its latest record and then its inspections: age, id, meter, and seconds from _EPOCH; NaN for none.
    records: Floats

    def name_of(self, outlier: Outlier, tag: str) -> str:
        """The inspection that the finding is about, or else the latest record of its life."""
        lives = self.lives[(self.lives[:, 0] == outlier.asset) & (self.lives[:, 1] == outlier.origin)]
        if not len(lives):
            return name_of(tag, None)
        is_event, first, end = lives[-1, 2:].astype(int)
        inspections = self.records[first + 1 : end]
        found = inspections[inspections[:, 0] == outlier.read_at]
        _, record_id, meter, seconds = found[-1] if len(found) else self.records[first]
        date = None if np.isnan(seconds) else _EPOCH + timedelta(seconds=seconds)
        kind = "event" if is_event and not len(found) else "inspection"
        return f"Asset {tag}, {record_name(kind, int(record_id), None if np.isnan(meter) else meter, date)}"


class Indexer:
    """Builds a `RecordIndex` from each asset's timeline as it is loaded."""

    def __init__(self) -> None:
        self._lives, self._records = array("d"), array("d")

    def watch(self, timeline: Timeline) -> None:
        for life in (life for life in timeline.lives if life.age > 0):
            latest, first = life.latest_record, len(self._records) // 4
            start, entry_age = life.start, life.entry_age
            for usage, record in [(life.end, latest), *life.inspections]:
                meter = np.nan if record.meter is None else record.meter
                seconds = (record.date - _EPOCH).total_seconds() if record.date else np.nan
                self._records.fromlist([usage - start + entry_age, record.id, meter, seconds])
            end = len(self._records) // 4
            self._lives.fromlist([timeline.asset.id, life.origin, isinstance(latest, EventRow), first, end])

    def finish(self) -> RecordIndex:
        return RecordIndex(np.asarray(self._lives).reshape(-1, 5), np.asarray(self._records).reshape(-1, 4))


def name_of(asset: str | None, record: RecordRow | None) -> str:
    return f"Asset {asset}" if record is None else f"Asset {asset}, {describe(record)}"
