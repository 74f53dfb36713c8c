"""What an analysis starts from: one snapshot of the fleet, and the plan that all its folds share."""

from dataclasses import dataclass

from engine.histories import Histories
from engine.histories.moments import usual_interval
from engine.rules.policy import Policy
from wearline.analyses.candidates import Candidate, candidates_for
from wearline.analyses.schemas import AnalysisIn
from wearline.core.errors import Invalid
from wearline.models.records import FleetRecords


@dataclass(frozen=True)
class ActivePolicy:
    """The fleet's active policy, or the part of it that covers the same component and mode as the analysis."""

    id: int
    policy: Policy
    is_behind: bool  # its model has fallen behind the records


@dataclass(frozen=True)
class Snapshot:
    """All that an analysis knows of the fleet, as it stood at one moment."""

    records: FleetRecords  # with every measurement
    age_unit: str
    sample: float | None = None  # the fraction of the assets that was read, if not all
    policy_id: int | None = None  # the fleet's active policy, whatever it covers
    active: ActivePolicy | None = None


@dataclass(frozen=True)
class Plan:
    snapshot: Snapshot
    request: AnalysisIn  # with its inspection interval and its sample filled in
    histories: Histories  # the snapshot's, cleaned as for a model
    candidates: dict[str, Candidate]  # by name, from the simplest to the most elaborate


def plan_analysis(snapshot: Snapshot, request: AnalysisIn) -> Plan:
    """Settle what does not depend on the fold: the inspection interval, and which candidates are worth trying."""
    histories, caveats = snapshot.records.for_model(None, request.mode)
    if not (histories.end > histories.entry).any():
        cure = next((caveat.message for caveat in caveats if caveat.code == "no_meters"), "Import its records first.")
        raise Invalid("no_histories", f"The fleet has no lives to analyse. {cure}")
    interval = request.inspection_interval or usual_interval(histories)
    request = request.model_copy(update={"inspection_interval": interval, "sample": snapshot.sample})
    return Plan(snapshot, request, histories, candidates_for(histories, request))
