"""Endings and working age before the activation and since, and what they cost."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from engine.options import Options
from engine.planning.cost_rates import RateEstimate, cost_rate
from wearline.planning.track_records.cases import is_after
from wearline.planning.track_records.schemas import SpellOut
from wearline.records.lives import Life, Timeline
from wearline.records.rows import RecordRow

LEVEL = 0.9


@dataclass
class Period:
    """One component's working age and endings, either before the activation or since."""

    options: dict[str | None, Options]  # of its policies, by failure mode
    worked: float = 0.0
    failures: int = 0
    planned: int = 0
    endings: Counter[float] = field(default_factory=Counter)  # by their cost

    def __post_init__(self) -> None:
        for options in self.options.values():  # a count of zero has an interval too
            self.endings.update({options.costs.preventive: 0, options.costs.failure: 0} if options.costs else {})

    def count_ending(self, life: Life) -> None:
        """A failure of a mode that no policy covers costs as the dearest that one does."""
        has_failed = life.ending == "failure"
        self.failures += life.count * has_failed
        self.planned += life.count * (not has_failed)
        own = self.options.get(life.ended_by.mode) if has_failed and life.ended_by else None
        prices = [
            costs.failure + costs.early * (life.age < options.minimum_age) if has_failed else costs.preventive
            for options in ([own] if own else self.options.values())
            if (costs := options.costs)
        ]
        self.endings[max(prices, default=0.0)] += life.count


class Activation:
    """Where the activation falls among one asset's records."""

    def __init__(self, timeline: Timeline, since: datetime, first_advised: datetime | None) -> None:
        self._since, self._first_advised = since, first_advised
        self._placed = timeline.placed

    def is_since(self, record: RecordRow) -> bool:
        """An undated record from before the asset had any advice is its history, whenever that was loaded."""
        if record.date is None:
            return self._first_advised is not None and record.recorded_at > self._first_advised
        return is_after(record, self._since)

    def usage(self) -> float:
        """The asset's usage at the activation, interpolated by date between the records on either side."""
        before = [pair for pair in self._placed if not self.is_since(pair[1])]
        if not before:
            return -np.inf
        low, last = max(before, key=_order)
        later = [pair for pair in self._placed if pair[0] >= low and self.is_since(pair[1])]
        high, first = min(later, key=_order, default=(low, last))
        if last.date and first.date and last.date < min(self._since, first.date):
            return low + (high - low) * min((self._since - last.date) / (first.date - last.date), 1.0)
        return low


def _order(pair: tuple[float, RecordRow]) -> tuple[float, datetime]:
    return pair[0], pair[1].date or datetime.min


def rate_of(periods: Sequence[Period]) -> RateEstimate | None:
    """The sum of the components' cost rates. None if one has no costs, or has not worked."""
    if not all(period.worked > 0 and all(options.costs for options in period.options.values()) for period in periods):
        return None
    pairs = [(count, cost / period.worked) for period in periods for cost, count in period.endings.items()]
    counts, weights = np.array(pairs, dtype=float).T
    return cost_rate(counts, weights, LEVEL)


def period_view(periods: Sequence[Period]) -> SpellOut:
    rate, has_costs = rate_of(periods), all(options.costs for period in periods for options in period.options.values())
    return SpellOut.model_validate(
        {
            "failures": sum(period.failures for period in periods),
            "planned": sum(period.planned for period in periods),
            "working_age": max(period.worked for period in periods),
            "cost": sum(cost * count for period in periods for cost, count in period.endings.items())
            if has_costs
            else None,
            "cost_rate": rate._asdict() if rate else None,
        }
    )
