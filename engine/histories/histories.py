"""A fleet's lives and inspections as columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints
from engine.histories.pieces import spread

_BY_LIFE = "asset", "entry", "end", "failed", "running", "sound_until", "mode", "origin"


@dataclass(frozen=True)
class Limits:
    """What the plant has stated of one measurement. A limit that it has not stated is infinite."""

    fails_above: float = np.inf
    fails_below: float = -np.inf
    alarm_above: float = np.inf
    alarm_below: float = -np.inf

    @property
    def can_fail(self) -> bool:
        return self.fails_above < np.inf or self.fails_below > -np.inf


@dataclass(frozen=True, eq=False)
class Histories:
    """Every age is the component's own working age. An asset's lives are adjacent and in order."""

    # A row a life.
    asset: Ints
    entry: Floats  # age when its records begin; above 0 is late entry
    end: Floats  # age at its ending or its latest record; may equal `entry`
    failed: Bools
    running: Bools  # still in service; a life neither failed nor running was removed preventively
    sound_until: Floats  # for a failure found at `end`, the last age known sound; NaN where the age is exact
    mode: NDArray[np.str_]  # the failure mode, or ""
    origin: Floats  # the asset's total working age when this component's age was 0

    # A row an inspection, ordered by life and then by age, with no two at one age of one life.
    life: Ints
    age: Floats
    readings: Floats  # a column a measurement; NaN where it was not read

    # A column a measurement.
    names: tuple[str, ...]
    when_new: Floats  # the reading assumed at age 0, or NaN
    reset_by_service: Bools

    # A row a service, ordered likewise. An inspection at a service's age was taken before it.
    service_life: Ints
    service_age: Floats

    # The asset's fixed attributes, a value a life: floats (NaN if unknown) or text ("" if unknown).
    attributes: Mapping[str, Floats | NDArray[np.str_]] = field(default_factory=dict)
    count: Floats | None = None  # how many lives each stands for; None where that is 1 for all
    tags: Mapping[int, str] = field(default_factory=dict)  # the plant's name for each asset
    limits: Mapping[str, Limits] = field(default_factory=dict)  # by measurement, for those that have any
    operating: frozenset[str] = frozenset()  # the measurements that are operating conditions

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.end)) if self.count is None else self.count

    def total(self, which: Bools | Ints | None = None) -> int:
        """How many lives these rows stand for, or all of them."""
        return round(float((self.weights if which is None else self.weights[which]).sum()))

    def lives(self, which: Bools | Ints) -> "Histories":
        """Only these lives. Given by their numbers, they may repeat."""
        wanted = np.arange(len(self.end))[which]
        life, inspections = _rows_of(self.life, wanted)
        service_life, services = _rows_of(self.service_life, wanted)
        by_life = {name: getattr(self, name)[wanted] for name in _BY_LIFE}
        return replace(
            self,
            **by_life,
            count=None if self.count is None else self.count[wanted],
            life=life,
            age=self.age[inspections],
            readings=self.readings[inspections],
            service_life=service_life,
            service_age=self.service_age[services],
            attributes={name: values[wanted] for name, values in self.attributes.items()},
        )

    def until(self, life: Ints, age: Floats) -> "Histories":
        """These lives as they stood at these ages, still running. A life may be asked for at several."""
        lives = self.lives(life)
        read, serviced = lives.age <= age[lives.life], lives.service_age <= age[lives.service_life]
        return replace(
            lives,
            end=age,
            failed=np.zeros(len(age), dtype=bool),
            running=np.ones(len(age), dtype=bool),
            life=lives.life[read],
            age=lives.age[read],
            readings=lives.readings[read],
            service_life=lives.service_life[serviced],
            service_age=lives.service_age[serviced],
        )

    def measurements(self, names: Sequence[str]) -> "Histories":
        """Only these measurements, in this order."""
        if tuple(names) == self.names:
            return self
        columns = [self.names.index(name) for name in names]
        return replace(
            self,
            names=tuple(names),
            readings=self.readings[:, columns],
            when_new=self.when_new[columns],
            reset_by_service=self.reset_by_service[columns],
        )


def joined(parts: Sequence[Histories], attributes: Mapping[str, Floats | NDArray[np.str_]]) -> Histories:
    """The lives of all the parts. Attributes are given for the whole, since one text makes a whole column text."""
    firsts = np.cumsum([0, *(len(part.end) for part in parts)])
    shifted = [
        replace(part, life=part.life + first, service_life=part.service_life + first)
        for part, first in zip(parts, firsts, strict=False)
    ]
    names = *_BY_LIFE, "life", "age", "readings", "service_life", "service_age"
    columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in shifted]) for name in names}
    if any(part.count is not None for part in parts):
        columns["count"] = np.concatenate([part.weights for part in parts])
    tags = {asset: tag for part in parts for asset, tag in part.tags.items()}
    return replace(parts[0], **columns, attributes=attributes, tags=tags)


def _rows_of(life: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The new number of each row's life, and the rows."""
    first = np.searchsorted(life, wanted, side="left")
    number, within = spread(np.searchsorted(life, wanted, side="right") - first)
    return number, first[number] + within


def bare_lives(end: Floats) -> Histories:
    """Lives that begin new and fail at these ages, with no records in between."""
    zero, none, no_rows = np.zeros(len(end)), np.empty(0), np.empty(0, dtype=np.int64)
    lives = np.arange(len(end)), zero, end, zero == 0, zero != 0, zero * np.nan, np.full(len(end), ""), zero
    return Histories(*lives, no_rows, none, np.empty((0, 0)), (), none, none > 0, no_rows, none)
