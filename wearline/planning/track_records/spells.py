"""Endings and working age before the activation and since, and what they cost."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from engine.options import Options
from engine.planning.cost_rates import Estimate, cost_rate
from wearline.planning.track_records.cases import is_after
from wearline.planning.track_records.schemas import SpellOut
from wearline.records.lives import Life, Timeline
from wearline.records.rows import RecordRow

LEVEL = 0.9


@dataclass
class Spell:
    """Of one component."""

    options: dict[str | None, Options]  # of its policies, by failure mode
    worked: float = 0.0
    failures: int = 0
    planned: int = 0
    endings: Counter[float] = field(default_factory=Counter)  # by their cost

    def __post_init__(self) -> None:
        for each in self.options.values():  # that there was none of a sort is uncertain too
            self.endings.update({each.costs.preventive: 0, each.costs.failure: 0} if each.costs else {})

    def count_ending(self, life: Life) -> None:
        """A failure of a mode that no policy covers costs as the dearest that one does."""
        has_failed = life.ending == "failure"
        self.failures += life.count * has_failed
        self.planned += life.count * (not has_failed)
        own = self.options.get(life.ended_by.mode) if has_failed and life.ended_by else None
        prices = [
            costs.failure + costs.early * (life.age < each.minimum_age) if has_failed else costs.preventive
            for each in ([own] if own else self.options.values())
            if (costs := each.costs)
        ]
        self.endings[max(prices, default=0.0)] += life.count


class Divide:
    """Where the activation falls among one asset's records."""

    def __init__(self, timeline: Timeline, since: datetime, first_advised: datetime | None) -> None:
        self._since, self._first_advised = since, first_advised
        asset, usages = timeline.asset, timeline.usages
        records: list[RecordRow] = [*asset.events, *asset.inspections]
        placed = [
            pair for pair in zip([*usages.events, *usages.inspections], records, strict=True) if pair[0] is not None
        ]
        self._placed = [(usage or 0.0, record) for usage, record in placed]

    def is_since(self, record: RecordRow) -> bool:
        """An undated record from before the asset had any advice is its history, whenever that was loaded."""
        if record.date is None:
            return self._first_advised is not None and record.recorded_at > self._first_advised
        return is_after(record, self._since)

    def usage(self) -> float:
        """The asset's at the activation: between the records on either side, in proportion to their dates."""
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


def rate_of(spells: Sequence[Spell]) -> Estimate | None:
    """The sum of the components' cost rates. None if one has no costs, or has not worked."""
    if not all(each.worked > 0 and all(options.costs for options in each.options.values()) for each in spells):
        return None
    pairs = [(count, cost / each.worked) for each in spells for cost, count in each.endings.items()]
    counts, weights = np.array(pairs, dtype=float).T
    return cost_rate(counts, weights, LEVEL)


def spell_view(spells: Sequence[Spell]) -> SpellOut:
    rate, has_costs = rate_of(spells), all(options.costs for each in spells for options in each.options.values())
    return SpellOut.model_validate(
        {
            "failures": sum(each.failures for each in spells),
            "planned": sum(each.planned for each in spells),
            "working_age": max(each.worked for each in spells),
            "cost": sum(cost * count for each in spells for cost, count in each.endings.items()) if has_costs else None,
            "cost_rate": rate._asdict() if rate else None,
        }
    )
