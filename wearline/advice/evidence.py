"""What a decision rests on, in the plant's own measurements: the readings, what they were, and their limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from engine.options import BY_AGE_ALONE
from engine.rules.alarm import Alarm
from engine.rules.policy import Policy
from engine.rules.thresholds import Threshold, thresholds_of
from wearline.advice.decisions import histories_in_service
from wearline.advice.steps import CheckedDecision, RuleDecision
from wearline.db.sql import in_chunks
from wearline.records.lives import Life
from wearline.records.tables import Fleet
from wearline.worklist.use import use_of

_MOST_QUOTED = 2  # measurements in one reason
_MOST_WITH_LIMITS = 3  # where more measurements act as one, as in a health index, none has a limit of its own
_INSPECTIONS_AT_ONCE = 16_000  # of the lives whose limits are sought together
_SHORTEST_COUNTED = 32  # inspections that a shorter life counts as there, which bounds the number of lives
_MOST_INSPECTIONS = 2_000  # that bear on a life whose limit is sought, since the search goes over them many times
LOOKED_THROUGH = 8  # readings, for one to compare the latest with


class Quote(NamedTuple):
    name: str
    value: float
    before: float | None


class Evidence(NamedTuple):
    quotes: Sequence[Quote] = ()  # the most important first
    together: int = 0  # how many measurements raise the risk as one; 0 where none stands out
    attributes: Sequence[str] = ()  # those that raise it, where no measurement does
    alarm: Alarm | None = None  # on the first quote
    limit: Threshold | None = None  # likewise
    due: date | None = None  # of a replacement that is planned

    @property
    def is_gradual(self) -> bool:
        """Many sensors drift by less than their noise, so `before` is the life's first reading and not the last."""
        return self.together > _MOST_WITH_LIMITS


def evidence_for(fleet: Fleet, policy: Policy, decisions: Sequence[CheckedDecision]) -> list[Evidence]:
    found = [_readings_behind(fleet, policy, checked.life, checked.ruled) for checked in decisions]
    limits = _limits(fleet, policy, decisions, found)
    return [
        evidence._replace(limit=limits.get(row), due=_planned_date(fleet, checked))
        for row, (checked, evidence) in enumerate(zip(decisions, found, strict=True))
    ]


def _readings_behind(fleet: Fleet, policy: Policy, life: Life, ruled: RuleDecision) -> Evidence:
    if ruled.past_limit:
        name, value = next(iter(ruled.past_limit.items()))
        return Evidence([Quote(name, value, None)])
    if ruled.rule in BY_AGE_ALONE:
        return Evidence()
    alarms = [alarm for alarm in policy.rule.alarms if alarm.measurement in ruled.readings]
    raised = [alarm for alarm in alarms if f"alarm:{alarm.measurement}" in ruled.flags]
    if raised or ruled.rule == "alarm":
        if not alarms:
            return Evidence()
        name = _most_moved(policy, life, ruled, [alarm.measurement for alarm in raised or alarms])[0]
        quoted_alarm = next(alarm for alarm in alarms if alarm.measurement == name)
        return Evidence([_quote(policy, life, ruled, name)], alarm=quoted_alarm)

    stated = {measurement["name"]: measurement for measurement in fleet.measurements}
    if ruled.drivers:
        behind = policy.inputs.behind(ruled.drivers[0])
    else:
        signals = policy.predictor.wear_signals
        behind = [name for name in signals if failure_limits(stated.get(name, {}))][:1] or signals
    if behind and not any(name in stated for name in behind):
        return Evidence(attributes=behind)
    read = [name for name in behind or ruled.readings if name in ruled.readings]
    read = [name for name in read if not stated.get(name, {}).get("operating")] or read
    together = len(read) if behind else 0
    names = _most_moved(policy, life, ruled, read)[: max(together, 1)]
    names += [name for driver in ruled.drivers[1:] for name in policy.inputs.behind(driver) if name in ruled.readings]
    quoted = [*dict.fromkeys(names)][:_MOST_QUOTED]
    return Evidence([_quote(policy, life, ruled, name, together > _MOST_WITH_LIMITS) for name in quoted], together)


def failure_limits(measurement: dict[str, Any]) -> list[float]:
    return [limit for field in ("fails_above", "fails_below") if (limit := measurement.get(field)) is not None]


def _limits(
    fleet: Fleet, policy: Policy, decisions: Sequence[CheckedDecision], found: Sequence[Evidence]
) -> dict[int, Threshold | None]:
    """By row. The search asks the rule about other readings, so it is made only where a replacement is due or near."""
    sought: dict[str, list[int]] = defaultdict(list)
    for row, (checked, evidence) in enumerate(zip(decisions, found, strict=True)):
        ruled = checked.ruled
        is_near = ruled.replace or ruled.figures["replace_in"] is not None
        is_short = policy.inputs.memory < np.inf or len(checked.life.inspections) <= _MOST_INSPECTIONS
        has_limit = evidence.quotes and not (ruled.past_limit or evidence.alarm or evidence.is_gradual)
        if checked.is_sound and is_near and is_short and has_limit:
            sought[evidence.quotes[0].name].append(row)
    limits: dict[int, Threshold | None] = {}
    for name, all_rows in sought.items():
        longest = max(_SHORTEST_COUNTED, *(len(decisions[row].life.inspections) for row in all_rows))
        for rows in in_chunks(all_rows, _INSPECTIONS_AT_ONCE // longest or 1):
            own = [decisions[row] for row in rows]
            columns = histories_in_service(fleet, policy, [(checked.timeline, checked.life) for checked in own])
            is_due = np.array([checked.ruled.replace for checked in own])
            limits.update(zip(rows, thresholds_of(policy, *columns, name, is_due), strict=True))
    return limits


def _planned_date(fleet: Fleet, checked: CheckedDecision) -> date | None:
    """As on the worklist, but only for a replacement that is planned: a later inspection would move any other."""
    replace_in = checked.ruled.figures["replace_in"]
    if checked.decision != "dont_replace" or replace_in is None or (use := use_of(fleet, checked.timeline)) is None:
        return None
    return use.day_of(checked.life.end + replace_in)


def _most_moved(policy: Policy, life: Life, ruled: RuleDecision, names: list[str]) -> list[str]:
    """Sorted by the change over this life, as a share of the range in the model's data or else of the reading."""

    def moved(name: str) -> float:
        _, value, first = _quote(policy, life, ruled, name, from_first=True)
        low, high = policy.predictor.ranges.get(name, (0.0, np.inf))
        scale = high - low if high < np.inf else max(abs(value), abs(first or 0.0))
        return 0.0 if first is None or not scale else abs(value - first) / scale

    return sorted(names, key=moved, reverse=True) if len(names) > 1 else names


def _quote(policy: Policy, life: Life, ruled: RuleDecision, name: str, from_first: bool = False) -> Quote:
    return Quote(name, ruled.readings[name].value, next(_earlier(policy, life, ruled, name, from_first), None))


def _earlier(policy: Policy, life: Life, ruled: RuleDecision, name: str, from_first: bool) -> Iterator[float]:
    """Readings to compare the latest with. Late posts are skipped, or they would reword and resend the same advice."""
    value, age = ruled.readings[name]
    latest_id = next((inspection.id for _, inspection in reversed(life.inspections) if name in inspection.readings), 0)
    # A negative reading below all that the model knows may be a logger's code for none.
    lowest = min(policy.predictor.ranges.get(name, (0.0,))[0], 2 * value, 0.0)
    inspections = life.inspections if from_first else reversed(life.inspections)
    earlier = (
        inspection for usage, inspection in inspections if name in inspection.readings and life.age_at(usage) < age
    )
    for inspection in islice(earlier, LOOKED_THROUGH):
        is_late = inspection.id > latest_id and inspection.import_id is None
        if inspection.readings[name] >= lowest and not is_late:
            yield inspection.readings[name]
