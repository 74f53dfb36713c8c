"""All that a fit needs from the database, read in one pass over the fleet's records."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sqlalchemy.orm import Session

from engine import Caveat
from engine.evidence.outliers import Outlier
from engine.histories import Histories
from wearline.models.audit import Audit
from wearline.models.freshness import newest_ids
from wearline.models.naming import MOST_NAMED, Indexer, RecordIndex
from wearline.models.stored import cleaned
from wearline.records.histories import load_histories
from wearline.records.lives import Timeline
from wearline.records.tables import Fleet


@dataclass(frozen=True)
class FleetRecords:
    histories: Histories  # as recorded; a model reads them through `for_model`
    caveats: Sequence[Caveat] = ()  # on faults in the records, and on what was left out
    newest_ids: dict[str, int] = field(default_factory=dict)
    index: RecordIndex = field(default_factory=Indexer().finish)

    def for_model(self, sources: Sequence[str] | None, mode: str | None) -> tuple[Histories, list[Caveat]]:
        """The cleaned histories and all their caveats, for a model that reads these measurements, or any."""
        histories, caveats = self.histories, list(self.caveats)
        if sources is not None:
            wanted = dict.fromkeys([*sources, *histories.limits])  # every policy heeds a stated limit
            histories = histories.measurements([name for name in wanted if name in histories.names])
        return cleaned(histories, mode, caveats), caveats

    def caveats_naming(self, code: str, outliers: Sequence[Outlier]) -> list[Caveat]:
        """A caveat for each of the first few findings, which names its record so that it can be corrected."""
        caveats = []
        for outlier in outliers[:MOST_NAMED]:
            name = self.index.name_of(outlier, self.histories.tags.get(outlier.asset, str(outlier.asset)))
            caveats.append(Caveat(code, f"{name}: {outlier.finding} Correct or exclude it if it is wrong."))
        return caveats


def read_fleet_records(
    session: Session, fleet_id: int, sources: Sequence[str] | None, component: str | None, sample: float | None
) -> FleetRecords:
    """The arguments are those of `load_histories`."""
    audit, indexer = Audit(session.get_one(Fleet, fleet_id)), Indexer()

    def watch(timeline: Timeline) -> None:
        audit.watch(timeline)
        indexer.watch(timeline)

    histories, caveats = load_histories(session, fleet_id, sources, component, watch, sample)
    caveats = [*audit.finish(session, component), *caveats]
    return FleetRecords(histories, caveats, newest_ids(session, fleet_id), indexer.finish())
