"""A life whose records are being checked, and a warning about them."""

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

MOST_EXAMINED = 8  # each check looks at only this many of the newest records, since each costs a decision
INSTANT = 1e-9  # as a fraction of a usage: just enough to put one record after another


class Effect(Enum):
    """What a warning does to the advice, given the rule's decisions on its alternative lives."""

    NOTED = auto()  # it is always flagged, and withholds "don't replace" if the rule replaces any alternative
    IF_WORSE = auto()  # it withholds if the rule replaces any, and the likeliest is at more risk than the recorded life
    IF_WORSE_DECIDES = auto()  # the same, and the advice is to replace if the rule replaces them all
    DECIDES = auto()  # the advice is to replace if the rule replaces them all; otherwise it has no effect
    WITHHOLDS = auto()  # there is no "don't replace" and no figure, whatever the rule says
    OVERRULES = auto()  # the same, and even "replace" stands only if the rule replaces them all


@dataclass(frozen=True)
class RecordWarning:
    flag: str
    effect: Effect
    record: RecordRow | None = None  # the one at fault
    lives: tuple[Life, ...] = ()  # the alternatives to the life as recorded, the likeliest first


@dataclass(frozen=True)
class Case:
    """One life in service, with what its policy reads."""

    fleet: Fleet
    timeline: Timeline
    life: Life
    sources: Collection[str]
    interval: float  # between inspections
    horizon: float  # the age for which a reading stays fresh

    def is_relevant(self, record: RecordRow) -> bool:
        """Whether it can affect the advice: an inspection that the policy reads, or any event but a meter change."""
        if isinstance(record, InspectionRow):
            return any(name in record.readings for name in self.sources)
        return record.event != "meter_change"

    def are_tied(self, one: tuple[float | None, RecordRow], other: tuple[float, RecordRow]) -> bool:
        """Whether two records are at one usage or, on a calendar, on one day with no times to order them."""
        return one[0] == other[0] or (self.fleet.clock == "calendar" and order_in_time(one[1], other[1]) is None)


def case_of(fleet: Fleet, policy: Policy, timeline: Timeline, life: Life) -> Case:
    read = measurements_among(fleet, policy.inputs.sources)
    return Case(fleet, timeline, life, read, policy.inspection_interval, stale_after(fleet, policy))


def warning_from(flag: str, effect: Effect, record: RecordRow, *timelines: Timeline) -> RecordWarning:
    """The warning with these alternative timelines. If the component has failed in one, it withholds outright."""
    lives = tuple(timeline.in_service for timeline in timelines if timeline.in_service)
    has_failed = isinstance(record, EventRow) and record.event == "failure" and any(map(unmended_failure, timelines))
    withholds = has_failed and effect is not Effect.OVERRULES
    return RecordWarning(flag, Effect.WITHHOLDS if withholds else effect, record, lives)


def without_inspections(life: Life, ids: Collection[int]) -> Life:
    return replace(life, inspections=[pair for pair in life.inspections if pair[1].id not in ids])


def life_until(life: Life, usage: float) -> Life:
    inspections = [pair for pair in life.inspections if pair[0] <= usage]
    return replace(
        life,
        end=usage,
        inspections=inspections,
        interim_events=[pair for pair in life.interim_events if pair[0] < usage],
    )
