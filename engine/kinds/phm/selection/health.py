"""One health index from many sensors that drift together as a component wears out.

1. The sensors are reduced to their few slow combinations: those that vary far more than from one reading to the next
   (maximum autocorrelation factors).
2. `level` is the combination that the hazard depends on, scaled to be 1 at a typical failure. `drift` is the one whose
   change since new best tells the life left, and so shows wear sooner.
3. The index is minus the fraction of `level`'s rise still to come, times a factor (`pace`) fitted to `drift` and age.
   It estimates −ln(1 + life left / a tenth of a life), which rises to about 0 at failure.
4. It keeps its highest value so far, because a chain would take its noise for wear that comes and goes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import least_squares
from scipy.special import chdtri

from engine.arrays import Floats
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.derived import derive
from engine.histories.derived.columns import carry_forward
from engine.histories.derived.language import quote
from engine.kinds.phm.fitting import Term
from engine.kinds.phm.selection.transforms import DENSE, number, readings_a_life, unused_name, window, without_outliers
from engine.kinds.phm.selection.trials import Candidate, Trials
from engine.numerics.weighted import median

FEWEST_SENSORS = 2
MOST_SENSORS = 40  # the most informative are kept, which bounds the expression's length
FEWEST_FAILURES = 10  # with fewer, no index is fitted
SLOW = 2.0  # a combination is slow if its variance is over this many times that of its noise
MOST_FACTORS = 4  # the slowest are kept; each is one more parameter to fit
_RELATED = 0.001  # the p-value below which a sensor, on its own, is taken to be related to failure
# Fractions of a life's readings that smooth `level`, smooth `drift`, and give the value when new. Longer windows
# remove more noise, and lag more.
_WINDOWS = 0.05, 0.15, 0.2
PARTS = ("level", "drift", "new", "margin", "worn", "old")  # the names of the expression's parts


@dataclass(frozen=True, eq=False)
class HealthIndex:
    candidate: Candidate
    sensors: list[str]
    factors: int


@dataclass(frozen=True, eq=False)
class _Factors:
    """The slow combinations, as (sensors − centre) @ weights."""

    written: list[str]  # each sensor, as an expression
    centre: Floats
    weights: Floats  # sensor × factor
    histories: Histories  # whose measurements are the factors

    def through(self, form: str) -> Floats:
        """The factors transformed by an expression, in which {0} stands for each: a column a factor."""
        return derive(self.histories, {name: form.format(name) for name in self.histories.names}).readings

    def write(self, mix: Floats, offset: float = 0.0) -> str:
        """mix · factors + offset in the sensors' own terms, for a sum whose size is about 1."""
        weights = np.array([float(f"{weight:.4g}") for weight in self.weights @ mix])
        return _sum(number(offset - float(weights @ self.centre), 1.0), weights, self.written)


def learn_index(trials: Trials, gains: dict[str, float]) -> HealthIndex | None:
    """A health index fitted to the trials' histories. None without enough sensors, readings and failures."""
    sensors = _sensors(trials.histories, gains)
    if len(sensors) < FEWEST_SENSORS or trials.failures < FEWEST_FAILURES:
        return None
    try:
        factors = _slow_factors(trials.histories, sensors)
        expression = _expression(factors)
        candidate = trials.candidate(Term(unused_name(trials.histories, "health_index"), expression=expression))
    except EngineError:
        return None
    count = factors.weights.shape[1]
    return HealthIndex(replace(candidate, penalty=trials.penalty(count + 1)), sensors, count)


def _sensors(histories: Histories, gains: dict[str, float]) -> list[str]:
    """The sensors for an index: read often, related to failure on their own, and not reset by services."""
    serviced = histories.reset_by_service & (len(histories.service_life) > 0)
    related = [
        name
        for name, reset in zip(histories.names, serviced, strict=True)
        if gains.get(name, 0.0) > chdtri(1, _RELATED) and not reset and "`" not in name
    ]
    counts = {name: readings_a_life(histories, name) for name in related}
    often = [name for name in related if counts[name] >= max(DENSE, max(counts.values()) / 2)]
    best = sorted(often, key=lambda name: -gains[name])[:MOST_SENSORS]
    return [name for name in often if name in best]


def _slow_factors(histories: Histories, sensors: list[str]) -> _Factors:
    read = histories.measurements(sensors)
    written = [
        without_outliers(quote(name, PARTS), column[~np.isnan(column)], read.weights[read.life[~np.isnan(column)]])
        for name, column in zip(sensors, read.readings.T, strict=True)
    ]
    clipped = derive(read, dict(zip(sensors, written, strict=True))).readings
    values = carry_forward(read.life, clipped)
    rows = ~np.isnan(values).any(axis=1) & ~np.isnan(clipped).all(axis=1)
    life, values = read.life[rows], values[rows]
    counts, later = read.weights[life], np.diff(life) == 0
    if counts[1:][later].sum() < DENSE * len(sensors) or not values.std(axis=0).all():
        raise _no_index()
    centre = np.average(values, axis=0, weights=counts)
    spread = np.sqrt(np.average((values - centre) ** 2, axis=0, weights=counts))
    values = (values - centre) / spread
    changes, times = np.diff(values, axis=0)[later], counts[1:][later]
    noise = changes.T * times @ changes / (2 * times.sum()) + 1e-4 * np.eye(len(sensors))  # a sensor may repeat another
    slowness, weights = eigh(np.cov(values.T, fweights=counts.astype(np.int64)), noise)
    weights = weights[:, slowness > SLOW][:, -MOST_FACTORS:]
    if not weights.shape[1]:
        raise _no_index()
    series = {f"factor{number}": column for number, column in enumerate((values @ weights).T)}
    factors = _measuring(replace(read, life=life, age=read.age[rows]), series)
    return _Factors(written, centre, weights / spread[:, None], factors)


def _expression(factors: _Factors) -> str:
    histories = factors.histories
    count = readings_a_life(histories, histories.names[0])
    quick, slow, first = (window(count, fraction) for fraction in _WINDOWS)
    tenth = median(histories.end[histories.failed], histories.weights[histories.failed]) / 10
    failed, counts = histories.failed[histories.life], histories.weights[histories.life]
    last = failed & (np.diff(histories.life, append=-1) != 0)
    if counts[last].sum() < FEWEST_FAILURES:
        raise _no_index()
    left = np.log1p((histories.end[histories.life] - histories.age) / tenth)

    smoothed, new = factors.through(f"smooth({{0}}, {quick})"), factors.through(f"early({{0}}, {first})")
    hazard = Trials(replace(histories, readings=smoothed), "hold", 1.0, 1)
    level = hazard.fit(hazard.columns([Term(name) for name in histories.names])).gamma
    start = median(new[last] @ level, counts[last])
    rise = median(smoothed[last] @ level, counts[last]) - start

    change = factors.through(f"smooth({{0}}, {slow})") - new
    root = np.sqrt(counts[failed])  # weighs a squared error
    drift = np.linalg.lstsq(np.column_stack([change[failed] * root[:, None], root]), -left[failed] * root)[0][:-1]
    reach = median(change[last] @ drift, counts[last])
    if min(rise, reach) <= 0:
        raise _no_index()

    def definitions(life: str) -> str:
        return (
            f"new = early(level, {first}); "
            f"margin = (1 - smooth(level, {quick})) / max(1 - new, 0.25); "
            f"worn = log(0.1 + clip(smooth(drift, {slow}) - early(drift, {first}), 0, 1)); "
            f"old = log(0.1 + min(age / {life}, 3))"
        )

    # The pace is fitted to the index's own parts, evaluated before any rounding. An expression must use a measurement.
    series = {"level": (histories.readings @ level - start) / rise, "drift": histories.readings @ drift / reach}
    parts = {part: f"{definitions(repr(10 * tenth))}; {part} + 0 * level" for part in ("margin", "worn", "old")}
    margin, worn, old = derive(_measuring(histories, series), parts).readings[failed, len(series) :].T
    pace = _pace(margin * root, np.column_stack([np.ones(len(old)), worn, old, worn * old]), left[failed] * root)
    sums = f"level = {factors.write(level / rise, -start / rise)}; drift = {factors.write(drift / reach)}"
    exponent = _sum(f"{pace[0]:.4g}", pace[1:], ["worn", "old", "worn * old"])
    return f"{sums}; {definitions(f'{10 * tenth:.4g}')}; highest(-margin * exp({exponent}))"


def _measuring(histories: Histories, series: dict[str, Floats]) -> Histories:
    """The same inspections with these series as their only measurements, which no service resets."""
    readings = np.column_stack([*series.values()])
    when_new, resets = np.full(len(series), np.nan), np.zeros(len(series), dtype=bool)
    return replace(histories, names=tuple(series), readings=readings, when_new=when_new, reset_by_service=resets)


def _pace(margin: Floats, terms: Floats, left: Floats) -> Floats:
    """Least squares for left = margin · exp(terms · pace), on the lives that failed, whose life left is known."""

    def estimate(pace: Floats) -> Floats:
        return margin * np.exp(np.minimum(terms @ pace, 50.0))

    start = np.zeros(terms.shape[1])
    found = least_squares(lambda pace: estimate(pace) - left, start, lambda pace: terms * estimate(pace)[:, None])
    return np.asarray(found.x)


def _sum(constant: str, weights: Floats, terms: list[str]) -> str:
    signed = (f" {'-' if w < 0 else '+'} {abs(w):.4g} * {term}" for w, term in zip(weights, terms, strict=True))
    return constant + "".join(signed)


def _no_index() -> EngineError:
    return EngineError("no_index", "The sensors show no common drift toward failure.")
