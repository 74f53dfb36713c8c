"""The data check that every fit runs on the records that it reads."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from sqlalchemy.orm import Session

from engine import Caveat
from engine.catalogue import FAULTS
from wearline.faults.events import event_faults
from wearline.faults.findings import Finding
from wearline.faults.meters import fastest_rate, meter_faults, peak_rate, usage_rates
from wearline.faults.samples import sample_faults
from wearline.models.naming import MOST_NAMED, name_of
from wearline.records.histories import timelines_of
from wearline.records.lives import Timeline, dated_meters
from wearline.records.tables import Asset, Fleet


class Audit:
    """Checks each asset as it is loaded, so that the records are read once and are never all in memory."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.fastest = fleet, fastest_rate(fleet, [])
        self.counts: Counter[str] = Counter()
        self.named: list[Finding] = []
        # Where age is not a time, such as km, the fastest possible rate comes from the fleet's usual rate, at the end.
        self.rates: list[float] = []
        self.peaks: dict[int, float] = {}

    def watch(self, timeline: Timeline) -> None:
        findings, usages = event_faults(timeline), timeline.usages.inspections
        if timeline.outside or len(set(usages)) < len(usages):  # otherwise its samples can only have notes
            findings = chain(findings, sample_faults(timeline, set()))
        if self.fleet.clock == "meter":
            findings = chain(findings, meter_faults(timeline, self.fastest))
            if self.fastest == np.inf and (dated := dated_meters(timeline)):
                self.rates += usage_rates(dated)
                self.peaks[timeline.asset.id] = peak_rate(dated)
        self._note(timeline, findings)

    def finish(self, session: Session, component: str | None) -> list[Caveat]:
        fastest = fastest_rate(self.fleet, self.rates)
        for asset in (asset for asset, peak in self.peaks.items() if peak > fastest):
            timeline = timelines_of(session, self.fleet, [session.get_one(Asset, asset)], component)[0]
            self._note(timeline, (fault for fault in meter_faults(timeline, fastest) if fault.code == "meter_too_fast"))
        return [
            *self._caveat("faulty_records", "Faults in the records may have spoilt this fit", grave=True),
            *self._caveat("records_to_check", "Some records are in doubt", grave=False),
        ]

    def _note(self, timeline: Timeline, findings: Iterable[Finding]) -> None:
        excluded = [record for life in timeline.lives if life.excluded for record in life.records]
        for finding in findings:
            # Lives with no install have a caveat of their own, from `load_histories`.
            is_reported = finding.gravity != "note" and finding.code != "missing_install"
            if is_reported and finding.record not in excluded:
                self.counts[finding.code] += 1
                if self.counts[finding.code] <= MOST_NAMED:
                    self.named.append(finding)

    def _caveat(self, code: str, opening: str, grave: bool) -> Iterator[Caveat]:
        codes = [found for found, fault in FAULTS.items() if (fault.gravity == "grave") == grave]
        named = [finding for finding in self.named if finding.code in codes]
        named = sorted(named, key=lambda finding: codes.index(finding.code) if grave else 0)[:MOST_NAMED]
        if named:
            count = sum(self.counts[found] for found in codes)
            said = " ".join(f"{name_of(one.asset, one.record)} ({one.code}): {one.message}" for one in named)
            yield Caveat(code, f"{opening}: {count:,}. {said} The data check lists them, each with its cure.")
