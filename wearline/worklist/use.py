"""An asset's own rate of use, which turns a working age into a day on the calendar."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from operator import itemgetter
from typing import NamedTuple

from wearline.core.fields import utc_now
from wearline.records.lives import Timeline
from wearline.records.rows import SLACK
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_DAY = timedelta(days=1)
_RECENT = timedelta(days=180)
# A latest rate this many times the mean shows an asset back from idling. A working day is nearer to a week's mean.
_BACK_FROM_IDLE = 3.0

_Known = tuple[datetime, float]  # a usage at a moment


class Use(NamedTuple):
    per_day: float
    moment: datetime  # the latest at which its usage is known
    usage: float

    def day_of(self, usage: float) -> date | None:
        """The day on which it reaches this usage. None if it stands idle, or the calendar ends first."""
        try:
            return (self.moment + (usage - self.usage) / self.per_day * _DAY).date()
        except (OverflowError, ZeroDivisionError):
            return None

    def usage_at(self, moment: datetime) -> float:
        return self.usage + self.per_day * ((moment - self.moment) / _DAY)


def use_without_stops(fleet: Fleet) -> float | None:
    """The age gained in a day by an asset that never stops. None for kilometres, cycles and the like."""
    seconds = seconds_in(fleet.age_unit)
    return seconds and _DAY.total_seconds() / seconds


def use_of(fleet: Fleet, timeline: Timeline) -> Use | None:
    """None unless meters were read on two different days, or the fleet ages by the calendar."""
    dated, arrived = _known_usages(fleet, timeline)
    if not (known := dated + arrived):
        return None
    latest = max(known, key=itemgetter(1, 0))
    if fleet.clock == "calendar":
        return Use(use_without_stops(fleet) or 0.0, *latest)
    # Arrival may be long after the reading, so the two kinds of date are mixed only as a last resort.
    sources = (arrived, dated, known) if latest in arrived else (dated, known)
    rate = next((rate for source in sources if (rate := _recent_rate(source)) is not None), None)
    return None if rate is None else Use(rate, *latest)


def usages_behind_use(fleet: Fleet, timeline: Timeline) -> Iterator[float]:
    """The usages of the records that `use_of` looks at, now or after later posts."""
    for known in filter(None, _known_usages(fleet, timeline)):
        yield max(usage for _, usage in known)
        if fleet.clock == "meter":
            for moment, usage in reversed(days := _last_of_each_day(known)):
                yield usage
                if days[-1][0] - moment >= _RECENT:
                    break


def _known_usages(fleet: Fleet, timeline: Timeline) -> tuple[list[_Known], list[_Known]]:
    """Usages at the dates of dated records, and usages at the arrival of those posted with no date."""
    dated, arrived, tomorrow, by_calendar = [], [], utc_now() + SLACK, fleet.clock == "calendar"
    for usage, record in timeline.placed:
        if record.meter is None and not by_calendar:
            continue
        if record.date is None and record.import_id is None:
            arrived.append((record.recorded_at, usage))
        elif record.date and record.date <= tomorrow:
            dated.append((record.date, usage))
    return dated, arrived


def _last_of_each_day(known: Iterable[_Known]) -> list[_Known]:
    return list({pair[0].date(): pair for pair in sorted(known)}.values())


def _recent_rate(known: Iterable[_Known]) -> float | None:
    """The use per day since the last reading that is half a year older than the newest, or else since the first.

    An asset that is back from standing idle works far faster than that mean, and then its latest rate counts.
    """
    days = _last_of_each_day(known)
    if len(days) < 2:
        return None
    end, last = days[-1]

    def rate_over(span: timedelta) -> float | None:
        start, first = next((day for day in reversed(days) if end - day[0] >= span), days[0])
        return (last - first) / ((end - start) / _DAY) if last >= first and end - start >= _DAY / 2 else None

    usual, latest = rate_over(_RECENT), rate_over(_DAY / 2)
    return latest if usual is not None and latest and latest > _BACK_FROM_IDLE * usual else usual
