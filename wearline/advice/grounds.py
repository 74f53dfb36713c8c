"""What a decision rests on, in the plant's own measurements: the readings, what they were, and their limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from engine.catalogue import WITHHOLDING
from engine.options import BY_AGE_ALONE
from engine.rules.alarm import Alarm
from engine.rules.policy import Policy
from engine.rules.thresholds import Threshold, thresholds_of
from wearline.advice.decisions import histories_in_service
from wearline.advice.steps import RuleDecision
from wearline.db.sql import in_chunks
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet

_MOST_QUOTED = 2
_MOST_BESIDE = 3  # where more measurements act as one, as in a health index, none has a limit of its own
_INSPECTIONS_AT_ONCE = 16_000  # of the lives whose limits are sought together
_MOST_INSPECTIONS = 2_000  # that bear on a life whose limit is sought, since the search goes over them many times
LOOKED_THROUGH = 8  # readings, for one to compare the latest with


class Quote(NamedTuple):
    name: str
    value: float
    before: float | None


class Grounds(NamedTuple):
    quotes: Sequence[Quote] = ()  # the most telling first
    together: int = 0  # how many measurements raise the risk as one; 0 where none stands out
    attributes: Sequence[str] = ()  # those that raise it, where no measurement does
    alarm: Alarm | None = None  # on the first quote
    limit: Threshold | None = None  # likewise
    due: date | None = None  # of a replacement that is planned

    @property
    def is_gradual(self) -> bool:
        """Many sensors drift by less than their noise, so `before` is the life's first reading and not the last."""
        return self.together > _MOST_BESIDE


def grounds_of(fleet: Fleet, policy: Policy, life: Life, ruled: RuleDecision) -> Grounds:
    if ruled.past_limit:
        name, value = next(iter(ruled.past_limit.items()))
        return Grounds([Quote(name, value, None)])
    if ruled.rule in BY_AGE_ALONE:
        return Grounds()
    alarms = [each for each in policy.rule.alarms if each.measurement in ruled.readings]
    raised = [each for each in alarms if f"alarm:{each.measurement}" in ruled.flags]
    if raised or ruled.rule == "alarm":
        if not alarms:
            return Grounds()
        name = _most_moved(policy, life, ruled, [each.measurement for each in raised or alarms])[0]
        return Grounds([_quote(policy, life, ruled, name)], alarm=next(a for a in alarms if a.measurement == name))

    stated = {each["name"]: each for each in fleet.measurements}
    if ruled.drivers:
        behind = policy.inputs.behind(ruled.drivers[0])
    else:
        behind = [name for name in policy.predictor.wear_signals if failure_limits(stated.get(name, {}))][
            :1
        ] or policy.predictor.wear_signals
    if behind and not any(name in stated for name in behind):
        return Grounds(attributes=behind)
    read = [name for name in behind or ruled.readings if name in ruled.readings]
    read = [name for name in read if not stated.get(name, {}).get("operating")] or read
    together = len(read) if behind else 0
    names = _most_moved(policy, life, ruled, read)[: max(together, 1)]
    names += [name for each in ruled.drivers[1:] for name in policy.inputs.behind(each) if name in ruled.readings]
    quoted = [*dict.fromkeys(names)][:_MOST_QUOTED]
    return Grounds([_quote(policy, life, ruled, name, together > _MOST_BESIDE) for name in quoted], together)


def failure_limits(measurement: dict[str, Any]) -> list[float]:
    return [limit for field in ("fails_above", "fails_below") if (limit := measurement.get(field)) is not None]


def limits_of(
    fleet: Fleet, policy: Policy, lives: Sequence[tuple[Timeline, Life]], decisions: Sequence[RuleDecision]
) -> list[Threshold | None]:
    """The search costs more than the advice itself, so it is made only where a replacement is due or near."""
    sought: dict[str, list[int]] = defaultdict(list)
    for row, ((_, life), ruled) in enumerate(zip(lives, decisions, strict=True)):
        is_near = ruled.replace or ruled.figures["replace_in"] is not None
        is_brief = policy.inputs.memory < np.inf or len(life.inspections) <= _MOST_INSPECTIONS
        if is_near and is_brief and WITHHOLDING.isdisjoint(ruled.flags):
            grounds = grounds_of(fleet, policy, life, ruled)
            if grounds.quotes and not (ruled.past_limit or grounds.alarm or grounds.is_gradual):
                sought[grounds.quotes[0].name].append(row)
    found: dict[int, Threshold | None] = {}
    for name, every in sought.items():
        longest = max(len(lives[row][1].inspections) for row in every)
        for rows in in_chunks(every, _INSPECTIONS_AT_ONCE // max(longest, 32) or 1):
            columns = histories_in_service(fleet, policy, [lives[row] for row in rows])
            is_due = np.array([decisions[row].replace for row in rows])
            found.update(zip(rows, thresholds_of(policy, *columns, name, is_due), strict=True))
    return [found.get(row) for row in range(len(lives))]


def _most_moved(policy: Policy, life: Life, ruled: RuleDecision, names: list[str]) -> list[str]:
    """By the change over this life, as a share of the range in the model's data, or else of the reading."""

    def moved(name: str) -> float:
        _, value, first = _quote(policy, life, ruled, name, from_first=True)
        low, high = policy.predictor.ranges.get(name, (0.0, np.inf))
        scale = high - low if high < np.inf else max(abs(value), abs(first or 0.0))
        return 0.0 if first is None or not scale else abs(value - first) / scale

    return sorted(names, key=moved, reverse=True) if len(names) > 1 else names


def _quote(policy: Policy, life: Life, ruled: RuleDecision, name: str, from_first: bool = False) -> Quote:
    return Quote(name, ruled.readings[name].value, next(_earlier(policy, life, ruled, name, from_first), None))


def _earlier(policy: Policy, life: Life, ruled: RuleDecision, name: str, from_first: bool) -> Iterator[float]:
    """Without those that were posted late, which must not bring out the same advice again in other words."""
    value, age = ruled.readings[name]
    latest_id = next((each.id for _, each in reversed(life.inspections) if name in each.readings), 0)
    # A negative reading below all that the model knows may be a logger's code for none.
    lowest = min(policy.predictor.ranges.get(name, (0.0,))[0], 2 * value, 0.0)
    inspections = life.inspections if from_first else reversed(life.inspections)
    earlier = (each for usage, each in inspections if name in each.readings and life.age_at(usage) < age)
    for each in islice(earlier, LOOKED_THROUGH):
        is_late = each.id > latest_id and each.import_id is None
        if each.readings[name] >= lowest and not is_late:
            yield each.readings[name]
