"""What the trees see of a life at a moment, from its records up to that moment alone. A blank is NaN."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints, life_age_keys
from engine.histories import Histories
from engine.histories.attributes import MOST_LEVELS, as_numbers, as_texts
from engine.histories.moments import Moments, latest_service

Table = NDArray[np.float32]  # a row a moment, and a column a feature

RECENT, LONG = 4, 16  # readings in the two moving means; stored trees depend on these
LARGEST = 1e30  # of a feature, well within what a Table can hold
MOST_MOMENTS, MOST_CELLS = 30_000, 12_000_000  # of one table, which bound its memory
OF_AGE = "age", "age_since_service"
OF_A_READING = (
    "level",
    "level_before",
    "recent_mean",
    "last_change",
    "recent_change",
    "change_since_first",
    "ratio_to_first",
    "recent_less_long_mean",
)


@dataclass(frozen=True)
class Source:
    """A measurement or an attribute that the trees read."""

    name: str
    is_attribute: bool = False
    levels: tuple[str, ...] = ()  # of an attribute that is text
    is_serviced: bool = False  # a service resets it, so it is also taken for each unit of age since one
    limits: tuple[float, float] = np.inf, -np.inf  # above and below which the component has failed

    @property
    def can_fail(self) -> bool:
        return self.limits != (np.inf, -np.inf)

    @property
    def features(self) -> tuple[str, ...]:
        if self.is_attribute:
            return self.levels or ("value",)
        return OF_A_READING + ("rate_since_service",) * self.is_serviced + ("pace_to_limit",) * self.can_fail


def sources_in(histories: Histories, attributes: Sequence[str]) -> tuple[Source, ...]:
    """Every measurement, and these attributes. A text's commonest levels get a feature each."""
    sources = []
    for name, resets in zip(histories.names, histories.reset_by_service.tolist(), strict=True):
        stated = histories.limits.get(name)
        limits = (stated.fails_above, stated.fails_below) if stated else (np.inf, -np.inf)
        sources.append(Source(name, False, (), resets and len(histories.service_age) > 0, limits))
    for name in attributes:
        values = histories.attributes[name]
        if values.dtype.kind != "U":
            sources.append(Source(name, True))
            continue
        levels, counts = np.unique(values[values != ""], return_counts=True)
        commonest = [level for level in np.argsort(-counts, kind="stable")[:MOST_LEVELS] if counts[level] > 1]
        if commonest:
            sources.append(Source(name, True, tuple(levels[commonest].tolist())))
    return tuple(sources)


def owners_of(sources: tuple[Source, ...]) -> Ints:
    """The source of each feature. Those of age have the number after the last source."""
    own = np.repeat(np.arange(len(sources)), [len(source.features) for source in sources])
    return np.append(np.full(len(OF_AGE), len(sources)), own).astype(np.int64)


def most_rows(sources: tuple[Source, ...]) -> int:
    """The most moments that one table may hold."""
    return min(MOST_MOMENTS, MOST_CELLS // len(owners_of(sources)))


def columns_of(sources: tuple[Source, ...], feature: str) -> list[int]:
    """Where the table has this feature of the measurements."""
    names = [None if source.is_attribute else name for source in sources for name in source.features]
    return [len(OF_AGE) + column for column, name in enumerate(names) if name == feature]


def features_of(sources: tuple[Source, ...], histories: Histories, moments: Moments) -> Table:
    table = np.empty((len(moments.age), len(owners_of(sources))), dtype=np.float32)
    with np.errstate(all="ignore"):
        for column, values in enumerate(_columns(sources, histories, moments)):
            table[:, column] = values
    return np.clip(table, -LARGEST, LARGEST, out=table)


def _columns(sources: tuple[Source, ...], histories: Histories, moments: Moments) -> Iterator[Floats]:
    yield moments.age
    yield _since_service(histories, moments)
    for source in sources:
        if not source.is_attribute:
            yield from _of_a_reading(source, histories, moments)
        elif source.levels:
            texts = np.array(as_texts(histories, source.name), dtype=str)[moments.life]
            is_known = np.isin(texts, source.levels)
            yield from (np.where(is_known, texts == level, np.nan) for level in source.levels)
        else:
            yield as_numbers(histories, source.name)[moments.life]


def _of_a_reading(source: Source, histories: Histories, moments: Moments) -> Iterator[Floats]:
    """Blanks are passed over. Where a life has too few readings for a mean, its first stands for the earlier ones."""
    column = histories.readings[:, histories.names.index(source.name)]
    read = ~np.isnan(column)
    life, ages, values = histories.life[read], np.append(histories.age[read], np.nan), np.append(column[read], np.nan)
    first = np.searchsorted(life, moments.life)[:, None]
    last = np.searchsorted(life_age_keys(life, ages[:-1]), life_age_keys(*moments), side="right")[:, None] - 1
    # The row −1 stands for none, and finds the NaN appended above.
    rows = np.where(last < first, -1, np.maximum(last - np.arange(LONG), first))
    past = values[rows]
    level, recent = past[:, 0], past[:, :RECENT].mean(axis=1)
    at_first = values[np.where(last < first, -1, np.minimum(first + np.arange(RECENT), last))].mean(axis=1)
    yield level
    yield past[:, 1]
    yield recent
    yield level - past[:, 1]
    yield level - past[:, 1 : RECENT + 1].mean(axis=1)
    yield level - at_first
    yield level / at_first
    yield recent - past.mean(axis=1)
    if source.is_serviced:
        yield level / _since_service(histories, Moments(moments.life, np.nan_to_num(ages[rows[:, 0]])))
    if source.can_fail:
        # One over the time that a line through the last three readings needs to reach the limit.
        slope = (level - past[:, 2]) / (ages[rows[:, 0]] - ages[rows[:, 2]])
        above, below = source.limits
        pace = np.maximum(slope / (above - level), slope / (below - level))
        yield np.where((level >= above) | (level <= below), np.inf, pace)


def _since_service(histories: Histories, moments: Moments) -> Floats:
    """A sample drawn at a service is of the old oil."""
    before = Moments(moments.life, moments.age * (1 - 1e-12))
    return moments.age - np.nan_to_num(latest_service(histories, before))
