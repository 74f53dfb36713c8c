"""A life under scrutiny, and a doubt about it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum, auto

from engine.rules.policy import Policy
from wearline.advice.decisions import stale_after
from wearline.advice.standstill import unmended_failure
from wearline.records.histories import measurements_among
from wearline.records.lives import Life, Timeline
from wearline.records.rows import EventRow, InspectionRow, RecordRow, order_in_time
from wearline.records.tables import Fleet

MOST_DOUBTS = 8  # of one kind, in one life: the newest are followed up
INSTANT = 1e-9  # of a usage: enough to put one record after another


class Effect(Enum):
    """What a doubt does, given what the rule says of its lives. The first of those is the likeliest."""

    NOTED = auto()  # it is always flagged, and withholds "don't replace" if the rule replaces any
    IF_WORSE = auto()  # it withholds if the rule replaces any, and the likeliest is at more risk than on record
    IF_WORSE_DECIDES = auto()  # the same, and the advice is to replace if the rule replaces them all
    DECIDES = auto()  # the advice is to replace if the rule replaces them all; otherwise nothing
    WITHHOLDS = auto()  # there is no "don't replace" and no figure, whatever the rule says
    OVERRULES = auto()  # the same, and even "replace" stands only if the rule replaces them all


@dataclass(frozen=True)
class Doubt:
    flag: str
    effect: Effect
    record: RecordRow | None = None  # the one at fault
    lives: tuple[Life, ...] = ()


@dataclass(frozen=True)
class Case:
    """One life in service, with what its policy reads."""

    fleet: Fleet
    timeline: Timeline
    life: Life
    sources: Collection[str]
    interval: float  # between inspections
    horizon: float  # the age for which a reading stays fresh

    def bears(self, record: RecordRow) -> bool:
        """Whether the policy could tell this record from a mere sign that the asset was running."""
        if isinstance(record, InspectionRow):
            return any(name in record.readings for name in self.sources)
        return record.event != "meter_change"


def case_of(fleet: Fleet, policy: Policy, timeline: Timeline, life: Life) -> Case:
    read = measurements_among(fleet, policy.inputs.sources)
    return Case(fleet, timeline, life, read, policy.inspection_interval, stale_after(fleet, policy))


def doubt_from(flag: str, effect: Effect, record: RecordRow, *timelines: Timeline) -> Doubt:
    """A reading of the records in which the component has failed needs no rule to judge it."""
    lives = tuple(each.in_service for each in timelines if each.in_service)
    has_failed = isinstance(record, EventRow) and record.event == "failure" and any(map(unmended_failure, timelines))
    return Doubt(flag, Effect.WITHHOLDS if has_failed and effect is not Effect.OVERRULES else effect, record, lives)


def are_tied(case: Case, one: tuple[float | None, RecordRow], other: tuple[float, RecordRow]) -> bool:
    """At one meter; or on a calendar, on one day with no time to tell them apart."""
    return one[0] == other[0] or (case.fleet.clock == "calendar" and order_in_time(one[1], other[1]) is None)


def life_until(life: Life, usage: float) -> Life:
    inspections = [pair for pair in life.inspections if pair[0] <= usage]
    return replace(
        life,
        end=usage,
        inspections=inspections,
        interim_events=[pair for pair in life.interim_events if pair[0] < usage],
    )
