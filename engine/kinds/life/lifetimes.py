"""Ages at failure and at suspension, sorted into the terms of a likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Bools, Floats, Ints
from engine.errors import Caveat, EngineError
from engine.histories import Histories

_NARROW = 1e-5  # of its age: the chance of failing in a narrower window is the density times its width
_MANY_ROWS = 300  # up to so many, binning would save no time
_BINS_IN_A_DEVIATION = 40  # of ln(age); finer bins move the estimates less, and leave more rows


class Ages(NamedTuple):
    y: Floats  # ln(age / unit)
    counts: Floats  # the lives that each stands for


class Windows(NamedTuple):
    """Failures known only to lie between two ages."""

    lower: Floats  # as `Ages.y`; −∞ for a life that was found failed when first seen
    upper: Floats
    counts: Floats


@dataclass(frozen=True, eq=False)
class Lifetimes:
    log_unit: float  # of a typical age at failure, so that a fit is the same in any unit of age
    exact: Ages
    windows: Windows
    suspensions: Ages
    entries: Ages  # of the lives that were first seen at an age above 0
    constant: float  # the part of the log-likelihood that no parameter moves
    caveats: tuple[Caveat, ...] = ()

    @cached_property
    def failures(self) -> int:
        return round(float(self.exact.counts.sum() + self.windows.counts.sum()))

    @cached_property
    def first_failure(self) -> float:
        """The y by which one life had surely failed."""
        return float(min(self.exact.y.min(initial=math.inf), self.windows.upper.min(initial=math.inf)))

    @cached_property
    def longest(self) -> float:
        """The greatest y that a life surely reached."""
        return float(max(y.max(initial=-math.inf) for y in (self.exact.y, self.windows.lower, self.suspensions.y)))

    @cached_property
    def roughly_failed(self) -> Ages:
        """Every failure, with one in a window put at its middle."""
        middle = np.logaddexp(self.windows.lower, self.windows.upper) - math.log(2)
        return Ages(np.append(self.exact.y, middle), np.append(self.exact.counts, self.windows.counts))

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of y among the failures."""
        y, counts = self.roughly_failed
        return math.sqrt(counts @ (y - counts @ y / counts.sum()) ** 2 / counts.sum())

    @cached_property
    def binned(self) -> "Lifetimes":
        """With near ages merged at their mean, which moves an estimate by a small part of its standard error.

        Searches run on these, so that they take as long for a million lives as for a few hundred.
        """
        if max(len(rows.counts) for rows in (self.exact, self.windows, self.suspensions, self.entries)) <= _MANY_ROWS:
            return self
        width = min(self.deviation or 0.1, 1.0) / _BINS_IN_A_DEVIATION
        exact, suspensions, entries = (_binned(ages, width) for ages in (self.exact, self.suspensions, self.entries))
        lower, upper, counts = windows = self.windows
        if len(counts) > _MANY_ROWS:
            spans = np.floor(8 * np.log(np.minimum(upper - lower, 1e4)))
            bins = np.unique(np.floor(upper / (4 * width)) + 1j * spans, return_inverse=True)[1]
            windows = Windows(*_means(bins, counts, lower, upper))
        return replace(self, exact=exact, windows=windows, suspensions=suspensions, entries=entries)


def _binned(ages: Ages, width: float) -> Ages:
    y, counts = ages
    if len(y) <= _MANY_ROWS:
        return ages
    bins = ((y - y.min()) / width).astype(np.int64)
    return Ages(*_means(bins if bins.max() < len(y) else np.unique(bins, return_inverse=True)[1], counts, y))


def _means(bins: Ints, counts: Floats, *columns: Floats) -> list[Floats]:
    """Each column's mean in the bins that hold any lives, and then how many they hold."""
    totals = np.bincount(bins, counts).astype(float)
    held = totals > 0
    return [*(np.bincount(bins, counts * column)[held] / totals[held] for column in columns), totals[held]]


def lifetimes_in(histories: Histories) -> Lifetimes:
    return _sorted(histories.end, histories.failed, histories.entry, histories.sound_until, histories.weights)


def lifetimes_of(
    age: ArrayLike,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    sound_until: ArrayLike | None = None,
    count: ArrayLike | None = None,
) -> Lifetimes:
    """From a caller's columns, which are checked."""
    given = {"age": age, "failed": failed, "entry": entry, "sound_until": sound_until, "count": count}
    columns: dict[str, Floats] = {}
    for name, column in given.items():
        try:
            if column is not None or name == "age":
                columns[name] = np.asarray(column, dtype=float)
        except (TypeError, ValueError) as error:
            raise EngineError("invalid_lifetimes", f"{name} must hold numbers: {error}.") from None
    ages = columns["age"]
    if ages.ndim != 1 or any(column.shape != ages.shape for column in columns.values()):
        shapes = ", ".join(f"{name} {column.shape}" for name, column in columns.items())
        raise EngineError("invalid_lifetimes", f"Each column must have a value a life, but their shapes are: {shapes}.")
    ends = columns["failed"] == 1 if "failed" in columns else np.ones(len(ages), dtype=bool)
    rules: dict[str, tuple[str, Callable[[Floats], Bools]]] = {
        "age": ("be finite, and 0 or more", lambda age: (age >= 0) & (age < math.inf)),
        "failed": ("be true or false", lambda failed: ends | (failed == 0)),
        "entry": ("lie between 0 and age", lambda entry: (entry >= 0) & (entry <= ages)),
        "sound_until": ("be blank, or lie between 0 and age", lambda sound: ~((sound < 0) | (sound > ages))),
        "count": (
            "be a whole number, 0 or more",
            lambda count: (count >= 0) & (count < 1e15) & (count.round() == count),
        ),
    }
    for name, column in columns.items():
        rule, holds = rules[name]
        if not (kept := holds(column)).all():
            raise EngineError("invalid_lifetimes", f"In row {np.argmin(kept)} (counting from 0), {name} must {rule}.")
    return _sorted(ages, ends, columns.get("entry"), columns.get("sound_until"), columns.get("count"))


def _sorted(age: Floats, failed: Bools, entry: Floats | None, sound: Floats | None, count: Floats | None) -> Lifetimes:
    def counts(rows: Ints) -> Floats:
        return np.ones(len(rows)) if count is None else count[rows]

    caveats = []
    if at_zero := counts(np.flatnonzero(failed & (age == 0))).sum():
        message = f"Failures at age 0 were left out, since a life cannot end there: {at_zero:,.0f}."
        caveats.append(Caveat("failure_at_age_zero", f"{message} If they did run, correct their ages."))
    used = age > 0 if entry is None else (age > entry) | (failed & (age > 0))
    used = used if count is None else used & (count > 0)
    exact, suspended = np.flatnonzero(used & failed), np.flatnonzero(used & ~failed)
    late = exact[:0] if entry is None else np.flatnonzero(used & (entry > 0))
    entered = np.empty(0) if entry is None else entry[late]
    if at_entry := counts(late[entered == age[late]]).sum():
        message = f"Failures at the very age of entry were counted, with no time at risk: {at_entry:,.0f}."
        caveats.append(Caveat("failure_at_entry", f"{message} Check their ages."))

    found, lower, constant = exact[:0], np.empty(0), 0.0
    if sound is not None:
        lower = sound[exact] if entry is None else np.maximum(sound[exact], entry[exact])
        width = age[exact] - lower
        wide = width > _NARROW * age[exact]
        narrow = (width > 0) & ~wide
        constant = float(counts(exact[narrow]) @ np.log(width[narrow]))
        exact, found, lower = exact[~wide], exact[wide], lower[wide]

    with np.errstate(divide="ignore"):
        logs = [np.log(ages) for ages in (age[exact], age[found], age[suspended], lower, entered)]
    log_unit = next((float(y.mean()) for y in logs[:3] if len(y)), 0.0)
    failures = counts(exact)
    constant -= float(failures @ logs[0])  # from the density of ln(age) to that of age
    for y in logs:
        y -= log_unit
    return Lifetimes(
        log_unit,
        Ages(logs[0], failures),
        Windows(logs[3], logs[1], counts(found)),
        Ages(logs[2], counts(suspended)),
        Ages(logs[4], counts(late)),
        constant,
        tuple(caveats),
    )
