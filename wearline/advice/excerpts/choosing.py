"""The records that advice and the worklist look at, now or after more have been posted in order.

They are chosen by usage, since records that share one are merged and ordered among themselves. Each rule takes the
first, the last or the greatest of something, so choosing among an excerpt and its new records is as good as among all.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from engine.prediction.memory import ages_remembered
from engine.rules.policy import Policy
from wearline.advice.decisions import histories_in_service
from wearline.advice.evidence import LOOKED_THROUGH
from wearline.advice.warnings.arrival import last_arrivals
from wearline.advice.warnings.cases import MOST_EXAMINED, Case, case_of
from wearline.advice.warnings.parts import names_by_part
from wearline.records.lives import Timeline, dated_meters
from wearline.records.rows import ENDINGS, EventRow, part_key
from wearline.records.tables import Fleet
from wearline.worklist.use import usages_behind_use

REVISION = 1  # raise it with any change to which records are chosen, so that stored excerpts are made again


def usages_to_keep(fleet: Fleet, whole: Timeline, parts: Sequence[tuple[Policy, Timeline]]) -> set[float]:
    kept = {*_outermost(whole), *_boundaries(whole), *usages_behind_use(fleet, whole)}
    for policy, timeline in parts:
        case = case_of(fleet, policy, timeline, timeline.lives[-1])
        kept.update(usage for usage, _ in last_arrivals(case))
        if timeline.in_service:
            kept.update(_of_life(case, policy))
    return kept | set(_placing(whole, kept)) if fleet.clock == "meter" else kept


def _outermost(timeline: Timeline) -> Iterator[float]:
    """The first record; the last by usage, arrival and date; and the newest inspection, which an action notes."""
    placed, events = timeline.placed, len(timeline.asset.events)
    yield from (min(usage for usage, _ in placed), max(usage for usage, _ in placed))
    yield max(placed, key=lambda pair: pair[1].recorded_at)[0]
    yield max(placed, key=lambda pair: pair[1].date or datetime.min)[0]
    yield from (usage for usage, _ in placed[events:][-1:])


def _boundaries(timeline: Timeline) -> Iterator[float]:
    """Of each part: its first event and first boundary, and its boundaries from the day of its last install on."""
    of_parts: dict[str | None, list[tuple[float, EventRow]]] = defaultdict(list)
    for usage, event in timeline.placed:
        if isinstance(event, EventRow):
            of_parts[part_key(event.component)].append((usage, event))
    # A meter that restarts is known only from the boundaries on either side.
    recorded = sum(event.event == "meter_change" for event in timeline.asset.events)
    restarts = len(timeline.usages.changes) > recorded
    for events in of_parts.values():
        boundaries = sorted(pair for pair in events if pair[1].event in ("install", *ENDINGS))
        installs = [pair for pair in boundaries if pair[1].event == "install"]
        yield from (usage for usage, _ in (events[0], *boundaries[:1]))
        if restarts or not installs:
            yield from (usage for usage, _ in boundaries)
            continue
        began, day = installs[-1][0], installs[-1][1].date
        yield max(installs, key=lambda pair: pair[1].date or pair[1].recorded_at)[0]
        for usage, event in boundaries:
            if usage >= began or (day and event.date and event.date.date() >= day.date()):
                yield usage


def _placing(timeline: Timeline, kept: set[float]) -> Iterator[float]:
    """The dated meters that give the kept records their usages, and records whose usage is uncertain or may move."""
    usages, placed = timeline.usages, timeline.placed
    unsure = {id(record) for record in (*usages.changes, *usages.extrapolated, *usages.counter_unclear)}
    yield from (usage for usage, record in placed if id(record) in unsure)
    if not (anchors := {anchor.date: anchor.usage for anchor in dated_meters(timeline)}):
        return
    dates = [*anchors]
    yield from (anchors[dates[0]], anchors[dates[-1]])
    for usage, record in placed:
        if record.meter is None and record.date and (usage in kept or record.date > dates[-2:][0]):
            later = bisect_left(dates, record.date)
            yield from (usage, *(anchors[day] for day in dates[max(later - 1, 0) : later + 1]))


def _of_life(case: Case, policy: Policy) -> list[float]:
    life = case.life
    usages = np.array([usage for usage, _ in (*life.inspections, *life.interim_events)])
    if policy.inputs.memory == np.inf or names_by_part(
        case
    ):  # a part's readings may stand in for any of the policy's own
        return list(usages.tolist())
    # Warnings leave out or reorder the last samples, and those that they repeat unless a service came between.
    last = [usage for usage, inspection in life.inspections if case.is_relevant(inspection)][-MOST_EXAMINED:] or [
        life.end
    ]
    serviced = [usage for usage, event in life.interim_events if event.event == "service" and usage <= last[0]]
    since = max([last[0] - case.interval / 2, *serviced[-1:]])
    histories, _ = histories_in_service(case.fleet, policy, [(case.timeline, life)])
    ages = usages - life.start + life.entry_age  # as `age_at`
    services = np.array([life.age_at(usage) for usage, event in life.interim_events if event.event == "service"])
    spare = max(MOST_EXAMINED, LOOKED_THROUGH) + 1
    remembered = ages_remembered(
        int(policy.inputs.memory), policy.predictor.ranges, histories, services, life.age_at(since), spare
    )
    return list(usages[np.isin(ages, remembered)].tolist())
