"""Parts that are out of service. A part that failed stays failed until its install, whatever else is recorded."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from wearline.advice.reasons import fault_of, subject_of
from wearline.advice.steps import Advice
from wearline.faults.findings import describe
from wearline.policies.schemas import PartOut
from wearline.records.lives import Timeline, timeline_of
from wearline.records.rows import EventRow, part_key
from wearline.records.tables import Fleet


def unmended_failure(timeline: Timeline) -> EventRow | None:
    """The failure that no install has followed, if there is one."""
    for life in reversed(timeline.lives):
        if life.ending == "failure":
            return life.ended_by
        if life.install:
            break
    return None


def failures_beside(fleet: Fleet, timeline: Timeline, parts: Sequence[PartOut]) -> Iterator[EventRow]:
    """Unmended failures of parts that the policy does not name, where it is for the whole asset or the name is near."""
    covered = [part_key(part.component) or "" for part in parts]
    for component in timeline.asset.components:
        key = part_key(component) or ""
        if key not in covered and ("" in covered or get_close_matches(key, covered, cutoff=0.7)):
            failure = unmended_failure(timeline_of(fleet, timeline.asset, component))
            if failure and failure.component:
                yield failure


def standstill_advice(part: PartOut, failure: EventRow | None) -> Advice:
    if failure is None:
        flag, said = "out_of_service", "No component is in service. Record its install."
    else:
        flag, what = "failed_not_replaced", failure.component or "component"
        said = f"The {what} failed ({describe(failure)}). Replace it, and record the install."
        if part.component and failure.component and part_key(failure.component) != part_key(part.component):
            said += " If that name is misspelt, correct the event."
    return Advice(
        {
            "decision": "no_advice",
            "reason": f"{subject_of(part)}No advice can be given. {said}",
            "flags": [flag],
            "mode": part.mode,
            "component": part.component,
            "at_fault": [fault_of(flag, failure)] if failure else [],
        }
    )
