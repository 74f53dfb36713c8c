"""Typing mistakes: the entry page asks about a meter or reading that is far from the asset's last ones."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

from engine.prediction.non_values import Ranges
from wearline.faults.meters import fastest_rate, is_too_fast, usage_rates
from wearline.records.lives import Timeline, dated_meters
from wearline.records.rows import SLACK, EventRow, RecordRow
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_RECENT = 20  # readings, or steps of the meter
_TIMES = 4  # a digit too many or too few gives about 10
_FEWEST_STEADY = 5  # readings that show a measurement to keep to a narrow band
_NEGLIGIBLE = 0.02  # a change within this fraction of the fleet's range, or of the reading, is not worth a question


class Last(NamedTuple):
    value: float
    date: datetime | None


class Recent(NamedTuple):
    """What an asset last showed, oldest first."""

    meters: list[Last]  # since the last meter change
    readings: dict[str, list[Last]]
    renewed: set[str]  # the measurements whose last reading came before an install, or a service that resets them
    rate: float  # the meter's recent gain per second, or 0 if that is unknown
    fastest: float  # the most that it can gain per second


def recent_of(fleet: Fleet, timeline: Timeline, made_at: datetime) -> Recent:
    """Only records from before `made_at` count, since an entry may be sent from a phone long after it was typed."""
    asset, usages, until = timeline.asset, timeline.usages, made_at + SLACK
    records: list[RecordRow] = [*asset.inspections, *asset.events]
    placed = [
        (usage, record)
        for usage, record in zip([*usages.inspections, *usages.events], records, strict=True)
        if usage is not None and (record.date is None or record.date <= until)
    ]
    resets = {stated["name"] for stated in fleet.measurements if stated["reset_by_service"]}
    meters: list[Last] = []
    readings: dict[str, list[Last]] = {}
    renewed: set[str] = set()
    for _, record in sorted(placed, key=lambda pair: pair[0]):
        if record.meter is not None:
            meters.append(Last(record.meter, record.date))
        if not isinstance(record, EventRow):
            renewed -= record.readings.keys()
            for name, value in record.readings.items():
                readings.setdefault(name, []).append(Last(value, record.date))
        elif record.event == "meter_change":
            meters = [Last(record.new_meter or 0.0, record.date)]
        elif record.event != "running":
            renewed |= resets if record.event == "service" else readings.keys()
    dated = [reading for reading in dated_meters(timeline) if reading.date <= until]
    ends = [dated[-_RECENT:][0], dated[-1]] if dated else []
    rate = max(usage_rates(ends, SLACK), default=0.0)
    fastest = fastest_rate(fleet, usage_rates(dated, SLACK), tolerance=0.0)  # a needless question costs little
    latest = {name: values[-_RECENT:] for name, values in readings.items()}
    return Recent(meters[-_RECENT:], latest, renewed, rate, fastest)


def meter_questions(fleet: Fleet, recent: Recent, meter: float, date: datetime, interval: float) -> Iterator[str]:
    """`interval` is the policy's between inspections, or 0."""
    if not recent.meters:
        return
    last, unit = recent.meters[-1], fleet.age_unit
    gain, said = meter - last.value, f"The meter is {meter:,.10g}, and was {last.value:,.10g}"
    step = max([interval, *(later.value - earlier.value for earlier, later in pairwise(recent.meters))])
    elapsed = date - (last.date or date)
    usual = max(step, recent.rate * elapsed.total_seconds()) or last.value
    too_fast = last.date and is_too_fast(gain, elapsed, recent.fastest, allowance=min(step, interval or step))
    if gain < 0:
        yield f"{said}: it has gone down."
    elif too_fast and seconds_in(unit):
        yield f"{said}: that is {gain:,.10g} {unit} more, and less time than that has passed."
    elif too_fast or (usual and gain > _TIMES * usual):
        yield f"{said}: that is {gain:,.10g} {unit} more, far more than usual."


def reading_questions(fleet: Fleet, recent: Recent, readings: Mapping[str, float], ranges: Ranges) -> Iterator[str]:
    """`ranges` are those of the active models' data."""
    for stated in fleet.measurements:
        if (value := readings.get(name := stated["name"])) is None:
            continue
        earlier = [last.value for last in recent.readings.get(name, [])]
        low, high = ranges.get(name, (0.0, 0.0))
        width = high - low if high < float("inf") else 0.0
        said = f"{name} is {value:.10g} {stated['unit'] or ''}".strip()
        if earlier and _is_far(value, earlier, _likely_values(stated, earlier, name in recent.renewed), width):
            yield f"{said}, and was {earlier[-1]:.10g}."
        elif not earlier and width and not low - width <= value <= high + width:
            yield f"{said}, and the fleet's readings lie between {low:.4g} and {high:.4g}."


def _likely_values(stated: dict[str, Any], earlier: list[float], is_renewed: bool) -> list[float]:
    """The values that the next reading should be near: the last one, or any earlier one if it has cause to jump."""
    if not (is_renewed or stated.get("operating")):
        return earlier[-1:]
    return earlier if stated["when_new"] is None else [*earlier, stated["when_new"]]


def _is_far(value: float, earlier: Sequence[float], likely: Sequence[float], fleet_width: float) -> bool:
    """Whether a value is beyond the usual noise, and several times off or well outside the earlier readings' band."""
    if min(likely) <= value <= max(likely):
        return False
    near = min(likely, key=lambda level: abs(level - value))
    gap, (small, large) = abs(value - near), sorted([abs(value), abs(near)])
    step = median([abs(after - before) for before, after in pairwise(earlier)] or [0.0])
    # The fleet's range must not hide a digit dropped from an ordinary reading, where a few of its readings are huge.
    if gap <= max(2 * step, min(_NEGLIGIBLE * fleet_width, 2 * max(map(abs, earlier)) or fleet_width)):
        return False
    band = max(earlier) - min(earlier)
    leaves_band = len(earlier) >= _FEWEST_STEADY and gap > max(_TIMES * band, _NEGLIGIBLE * large)
    return large >= _TIMES * small or value * near < 0 or leaves_band
