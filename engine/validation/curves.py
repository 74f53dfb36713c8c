"""What the lives show without the Weibull form: Kaplan-Meier beside the model, and hazards by stratum."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.fitting import Design
from engine.histories import Intervals
from engine.histories.pieces import pieces
from engine.validation.exposure import Exposure
from engine.validation.results import MOST_POINTS, NORMAL_QUANTILE, evenly

STEPS = 100  # the most in a cumulative hazard
AGE_RANGES = 6
FAILURES_A_RANGE = 5
FAILURES_A_STRATUM = 10


@dataclass(frozen=True, eq=False)
class Survival:
    """Of a component that has reached the first age, which is the earliest entry."""

    age: Floats
    at_risk: Ints
    kaplan_meier: Floats
    lower: Floats
    upper: Floats
    model: Floats  # from its mean hazard over the components at risk at each age


@dataclass(frozen=True, eq=False)
class CumulativeHazard:
    age: Floats
    hazard: Floats


@dataclass(frozen=True, eq=False)
class AverageHazard:
    start: Floats
    stop: Floats
    failures: Ints
    hazard: Floats


@dataclass(frozen=True, eq=False)
class Stratum:
    """Its hazards are for the other covariates at their means over the failures."""

    label: str
    failures: int
    expected_failures: float
    cumulative: CumulativeHazard
    average: AverageHazard


class RiskSets:
    """Sums over the intervals at risk at some ages. A running total of arrivals less departures would lose the small
    weights among the large, so these only add."""

    def __init__(self, intervals: Intervals, ages: Floats) -> None:
        self.size = len(ages) + 1
        first, beyond = (np.searchsorted(ages, edge, side="right") for edge in (intervals.start, intervals.stop))
        self.cell = first * self.size + beyond

    def sums(self, weights: Floats | None, stratum: Ints | int = 0, strata: int = 1) -> Floats:
        """Stratum × age."""
        cells = np.bincount(self.cell + stratum * self.size**2, weights, strata * self.size**2)
        begun = cells.reshape(strata, self.size, self.size).cumsum(axis=1, dtype=float)
        return np.asarray(np.triu(begun, 1).sum(axis=2)[:, :-1])


def survival_of(exposure: Exposure) -> Survival:
    # A failure at the very age of entry counts among those at risk there.
    entry = np.sort(np.where(exposure.entry < exposure.end, exposure.entry, np.nextafter(exposure.entry, 0)))
    end = np.sort(exposure.end)

    def at_risk(ages: Floats) -> Ints:
        return np.searchsorted(entry, ages) - np.searchsorted(end, ages)

    ages, failures = np.unique(exposure.end[exposure.failed], return_counts=True)
    exposed = at_risk(ages)
    surviving = np.append(1.0, np.cumprod(1 - failures / exposed))
    greenwood = np.append(0.0, np.cumsum(failures / exposed / np.maximum(exposed - failures, 1)))
    shown = np.union1d(np.linspace(entry[0], end[-1], MOST_POINTS // 2), ages[evenly(len(ages), MOST_POINTS // 2)])
    passed = np.searchsorted(ages, shown, side="right")
    estimate = surviving[passed]
    # The interval is symmetric in ln(−ln S), and is not defined while S is 1 or 0.
    inside = np.where((estimate > 0) & (estimate < 1), estimate, np.nan)
    power = np.exp(NORMAL_QUANTILE * np.sqrt(greenwood[passed]) / -np.log(inside))
    counts = at_risk(np.maximum(shown, np.nextafter(entry[0], np.inf)))
    return Survival(shown, counts, estimate, inside**power, inside ** (1 / power), _model_survival(exposure, shown))


def _model_survival(exposure: Exposure, ages: Floats) -> Floats:
    fit, sets = exposure.fit, RiskSets(exposure.intervals, (ages[1:] + ages[:-1]) / 2)
    typical = exposure.composite[exposure.intervals.failed].mean()
    mean = sets.sums(_relative_risk(exposure.composite - typical))[0] / np.maximum(sets.sums(None)[0], 1)
    with np.errstate(divide="ignore"):
        baseline = np.exp(np.minimum(fit.beta * (np.log(ages) - fit.log_eta) + typical, 300.0))
    survival: Floats = np.exp(-np.append(0.0, np.cumsum(mean * np.diff(baseline))))
    return survival


def strata_of(exposure: Exposure, design: Design) -> dict[str, list[Stratum]]:
    """For each covariate. If its hazards are proportional, its strata are parallel on a logarithmic scale."""
    if not design.columns:
        return {}
    intervals = exposure.intervals
    failures = np.flatnonzero(intervals.failed)
    ages = intervals.stop[failures]
    step, step_ends, step_middles = _steps(ages)
    sets = RiskSets(intervals, step_middles)
    ranges = int(np.clip(len(ages) // FAILURES_A_RANGE, 1, AGE_RANGES))
    breaks = np.unique(np.quantile(ages, np.arange(1, ranges) / ranges))
    edges = np.concatenate([[exposure.entry.min()], breaks, [exposure.end.max()]])
    row, age_range, start, stop = map(
        np.concatenate, zip(*pieces(intervals.start, intervals.stop, breaks), strict=True)
    )
    length = stop - start

    found: dict[str, list[Stratum]] = {}
    for name, columns in design.columns.items():
        values = intervals.covariates[:, columns]
        stratum, labels = _stratify(values, failures, design.levels.get(name))
        others = exposure.composite - values.dot(exposure.fit.gamma[columns])
        risk, count = _relative_risk(others - others[failures].mean()), len(labels)

        own = stratum[failures]
        at_risk = np.maximum(sets.sums(risk, stratum, count)[own, step], risk[failures])
        rises = _table(own, step, 1 / at_risk, (count, len(step_ends)))  # Breslow's estimator
        seen = _table(own, np.searchsorted(breaks, ages), None, (count, len(edges) - 1))
        time = _table(stratum[row], age_range, risk[row] * length, seen.shape)
        expected = np.bincount(stratum, exposure.hazard, count)
        found[name] = []
        for label, rise, failed, spent, due in zip(labels, rises, seen, time, expected.tolist(), strict=True):
            cumulative = CumulativeHazard(step_ends[rise > 0], np.cumsum(rise)[rise > 0])
            ran = np.flatnonzero(spent)
            average = AverageHazard(edges[ran], edges[ran + 1], failed[ran].astype(np.int64), failed[ran] / spent[ran])
            found[name].append(Stratum(label, int(failed.sum()), due, cumulative, average))
    return found


def _steps(ages: Floats) -> tuple[Ints, Floats, Floats]:
    """Each failure's step, and each step's last and middle age. Beyond STEPS ages, neighbours share a risk set."""
    distinct, position = np.unique(ages, return_inverse=True)
    lasts = evenly(len(distinct), STEPS)
    middles = (np.append(0, lasts[:-1] + 1) + lasts) // 2
    return np.searchsorted(lasts, position), distinct[lasts], distinct[middles]


def _stratify(values: Floats, failures: Ints, levels: list[str] | None) -> tuple[Ints, list[str]]:
    """An attribute's levels, or two or three ranges that share the failures about equally."""
    if levels:
        return (values @ np.arange(1.0, len(levels))).astype(np.int64), levels
    readings = values[:, 0]
    count = 3 if len(failures) >= 3 * FAILURES_A_STRATUM else 2
    cuts = np.unique(np.quantile(readings[failures], np.arange(1, count) / count, method="lower"))
    if cuts[-1] == readings.max():  # as with a flag that is 1 at most failures
        cuts = np.union1d(cuts[:-1], readings[readings < cuts[-1]].max())
    stratum = np.zeros(len(readings), dtype=np.int64)
    for cut in cuts:
        stratum += readings > cut
    edges = [f"{cut:.6g}" for cut in cuts]
    return stratum, [f"up to {edges[0]}", *map("{} to {}".format, edges, edges[1:]), f"above {edges[-1]}"]


def _table(row: Ints, column: Ints, weights: Floats | None, shape: tuple[int, ...]) -> Floats:
    return np.bincount(row * shape[1] + column, weights, shape[0] * shape[1]).reshape(shape).astype(float)


def _relative_risk(composite: Floats) -> Floats:
    return np.exp(np.clip(composite, -300.0, 300.0))
