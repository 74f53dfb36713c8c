"""The installs and the oil changes that a lab's other two clocks imply.

A component that has run h hours at meter m went in at m − h, and likewise its oil. The hours are rough, so what they
imply is stored only where no event is known near it.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from wearline.imports.converting.spool import Spool
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.imports.stored import Mark, Stored
from wearline.records.rows import ENDINGS
from wearline.records.schemas import EventIn
from wearline.records.tables import Event

_IMPLIED = "component hours at "  # begins the external_id of an implied install
_BOUNDARIES = ("install", *ENDINGS)
_ROUNDING = 2.0  # of two clocks, each in whole units
_OIL_SLACK = 0.1  # of the oil's hours, which are often the nominal interval
_INSTALL_SLACK = 0.02  # of the meter


class _Sample(NamedTuple):
    meter: float
    component_hours: float | None
    oil_hours: float | None
    date: datetime | None


class RunningHours:
    def __init__(self, sheet: ParsedSheet) -> None:
        self._sheet = sheet
        self.are_given = bool(sheet.column_name("component_hours") or sheet.column_name("oil_hours"))
        self._samples: dict[tuple[str, str | None], list[_Sample]] = defaultdict(list)
        self._marks: dict[str, list[Mark]] = defaultdict(list)

    def know(self, event: EventIn) -> None:
        if self.are_given and event.meter is not None:
            self._marks[event.asset].append(Mark(event.meter, event.event, event.component, event.age))

    def see(
        self,
        tag: str,
        meter: float | None,
        component: str | None,
        component_hours: float | None,
        oil_hours: float | None,
        date: datetime | None = None,
    ) -> None:
        """Labs write 0 for hours that they were not told, so 0 implies nothing."""
        if self.are_given and meter is not None:
            self._samples[tag, component].append(_Sample(meter, component_hours or None, oil_hours or None, date))
        elif component_hours or oil_hours:
            self._sheet.report.note("hours_unused", quoted(tag))

    def spool_implied(self, spool: Spool) -> None:
        report = self._sheet.report
        for (tag, component), samples in self._samples.items():
            everything = [*self._marks[tag], *self._sheet.stored.marks.get(tag, [])]
            marks = [
                mark for mark in everything if (mark.component or "").casefold() in ("", (component or "").casefold())
            ]
            if any(mark.event == "meter_change" for mark in marks) or _starts_again(samples):
                report.note("hours_unused", quoted(tag), len(samples))
                continue
            samples.sort(key=lambda sample: sample.meter)
            # Work orders may spell the part in capitals.
            component = next((mark.component for mark in marks if mark.component), component)
            for meter, age, seen_at in _installs(samples, marks):
                name = f"{_IMPLIED}{seen_at:.15g} {component or ''}"[:200].strip()
                spool.add_event(
                    EventIn(asset=tag, event="install", meter=meter, age=age, component=component, external_id=name)
                )
                marks.append(Mark(meter, "install"))
                report.note("implied_installs")
            for meter in _services(samples, marks):
                if component is None:
                    spool.add_event(EventIn(asset=tag, event="service", meter=meter))
                report.note("services_of_a_part" if component else "implied_services")


def _starts_again(samples: list[_Sample]) -> bool:
    """Whether the meter falls to under half, and stays there. One low reading is a slip of the pen."""
    meters = [meter for _, meter in sorted((each.date, each.meter) for each in samples if each.date)]
    return any(max(pair) < before / 2 for before, pair in zip(meters, pairwise(meters[1:]), strict=False))


def _installs(samples: list[_Sample], marks: list[Mark]) -> Iterator[tuple[float, float | None, float]]:
    """Each install's meter and age, and the meter of the sample that shows it."""
    known = sorted(mark.meter - (mark.age or 0.0) for mark in marks if mark.event in _BOUNDARIES)
    timed = [(each.meter, each.meter - each.component_hours) for each in samples if each.component_hours]
    for place, (meter, origin) in enumerate(timed):
        before, earlier_origin = timed[place - 1] if place else (origin, -float("inf"))
        slack = max(_ROUNDING, _INSTALL_SLACK * meter)
        # A new component went in after the sample before, and the next sample does not go back to the old one.
        is_new = origin - earlier_origin > _ROUNDING and origin >= before - _OIL_SLACK * (meter - before) - _ROUNDING
        is_slip = any(following < origin - slack for _, following in timed[place + 1 : place + 2])
        if is_new and not is_slip and not _any_between(known, min(before, origin - slack) + 1e-9, meter - 1e-9):
            insort(known, origin)
            # The sample before is of the old component, so the install must follow it.
            at = max(origin, before + (meter - before) / 1_000) if place else origin
            yield max(at, 0.0), -at if at < 0 else None, meter


def _services(samples: list[_Sample], marks: list[Mark]) -> Iterator[float]:
    known = sorted([0.0, *(mark.meter for mark in marks)])  # a new component comes with new oil
    for before, sample in zip([None, *samples], samples, strict=False):
        if hours := sample.oil_hours:
            origin, slack = sample.meter - hours, max(_ROUNDING, _OIL_SLACK * hours)
            least = before.meter if before and before.oil_hours else 0.0
            if origin > max(least - slack, 0.0) and not _any_between(known, origin - slack, sample.meter - 1e-9):
                at = before.meter if before and abs(origin - before.meter) <= slack else origin
                insort(known, at)
                yield at


def _any_between(ordered: list[float], low: float, high: float) -> bool:
    place = bisect_left(ordered, low)
    return place < len(ordered) and ordered[place] <= high


class ImpliedInstalls:
    """The installs that an earlier import implied. Beside the true changeout, one would make a life of hours."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._claimed: dict[tuple[str, str | None], float] = {}

    @cached_property
    def _marks(self) -> dict[str, list[Mark]]:
        return self._stored.marks_where(Event.external_id.startswith(_IMPLIED))

    def settled(self, events: list[EventIn]) -> list[EventIn]:
        """A row's events, with their install made to correct the implied one that lies near it."""
        last = events[-1]
        if last.event not in _BOUNDARIES or last.meter is None or (last.external_id or "").startswith(_IMPLIED):
            return events
        meter, part = last.meter, (last.component or "").casefold()
        near = [
            mark
            for mark in self._marks.get(last.asset, [])
            if (mark.component or "").casefold() == part
            and abs(mark.meter - meter) <= max(_ROUNDING, _INSTALL_SLACK * meter)
            and self._claimed.get((last.asset, mark.external_id), meter) == meter
        ]
        if not near:
            return events
        name = min(near, key=lambda mark: abs(mark.meter - meter)).external_id
        self._claimed[last.asset, name] = meter
        if last.event == "install":
            return [*events[:-1], last.model_copy(update={"external_id": name})]
        place = {"asset": last.asset, "meter": meter, "date": last.date, "component": last.component}
        return [*events, EventIn.model_validate(place | {"event": "install", "external_id": name})]
