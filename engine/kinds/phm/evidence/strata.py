"""Hazards by stratum, estimated without the Weibull form. Proportional hazards are parallel on a logarithmic scale."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints, evenly
from engine.histories.pieces import crosstab, pieces
from engine.kinds.phm.evidence.hazards import CumulativeHazards, RiskSets, relative_risk
from engine.kinds.phm.fitting import Design
from engine.numerics.weighted import quantile
from engine.wording import band_labels

STEPS = 100  # the most in a cumulative hazard
AGE_RANGES = 6  # the most for which an average hazard is plotted
FAILURES_A_RANGE = 5  # needed for each of those ranges
FAILURES_A_STRATUM = 10  # needed for each of three strata; with fewer there are two
MOST_INTERVALS = 100_000  # beyond this, the time at risk is summed over a weighted sample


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
    """One range or level of a covariate. Its hazards are for the other covariates at their means over the failures."""

    label: str
    failures: int
    expected_failures: float
    cumulative: CumulativeHazard
    average: AverageHazard


def strata_of(hazards: CumulativeHazards, design: Design) -> dict[str, list[Stratum]]:
    """The strata of each covariate, with Breslow's cumulative hazard and the average hazard in each range of age."""
    if not design.columns:
        return {}
    intervals = hazards.intervals
    failures = np.flatnonzero(intervals.failed)
    ages, counts = intervals.stop[failures], intervals.weights[failures]
    step, step_ends, step_middles = _steps(ages)
    ranges = int(np.clip(counts.sum() // FAILURES_A_RANGE, 1, AGE_RANGES))
    breaks = np.unique(quantile(ages, np.arange(1, ranges) / ranges, counts))
    edges = np.concatenate([[hazards.entry.min()], breaks, [hazards.end.max()]])
    failure_range = np.searchsorted(breaks, ages)

    expected_in_row = hazards.increment * intervals.weights
    rows, weight = _sample(expected_in_row)
    sample = intervals.rows(rows)
    sets = RiskSets(sample, step_middles)
    piece, age_range, start, stop = map(np.concatenate, zip(*pieces(sample.start, sample.stop, breaks), strict=True))

    found: dict[str, list[Stratum]] = {}
    for name, columns in design.columns.items():
        values, gamma = intervals.covariates[:, columns[0] : columns[-1] + 1], hazards.fit.gamma[columns]
        stratum, labels = _stratify(values, failures, counts, design.levels.get(name))
        at_failures, others = (hazards.composite[which] - values[which].dot(gamma) for which in (failures, rows))
        typical = np.average(at_failures, weights=counts)
        risk, own = weight * sample.weights * relative_risk(others - typical), stratum[failures]

        at_risk = sets.sums(risk, stratum[rows], len(labels))
        jumps = counts / np.maximum(at_risk[own, step], relative_risk(at_failures - typical))
        rises = crosstab((own, step), at_risk.shape, jumps)  # Breslow's estimator
        seen = crosstab((own, failure_range), (len(labels), len(edges) - 1), counts)
        time = crosstab((stratum[rows][piece], age_range), seen.shape, risk[piece] * (stop - start))
        expected = np.bincount(stratum, expected_in_row, len(labels))
        found[name] = []
        for label, rise, failed, spent, due in zip(labels, rises, seen, time, expected.tolist(), strict=True):
            cumulative = CumulativeHazard(step_ends[rise > 0], np.cumsum(rise)[rise > 0])
            ran = np.flatnonzero(spent)
            average = AverageHazard(edges[ran], edges[ran + 1], failed[ran].astype(np.int64), failed[ran] / spent[ran])
            found[name].append(Stratum(label, int(failed.sum()), due, cumulative, average))
    return found


def _sample(hazard: Floats) -> tuple[Ints, Floats]:
    """A sample of the intervals, and how many each stands for. Risky ones weigh most, so they are drawn most."""
    if len(hazard) <= MOST_INTERVALS:
        return np.arange(len(hazard)), np.ones(len(hazard))
    chance = MOST_INTERVALS / 2 * (1 / len(hazard) + hazard / hazard.sum())
    rows = np.flatnonzero(np.random.default_rng(0).random(len(hazard)) < chance)
    return rows, 1 / np.minimum(chance[rows], 1.0)


def _steps(ages: Floats) -> tuple[Ints, Floats, Floats]:
    """Each failure's step, and each step's last and middle age. Beyond STEPS ages, neighbours share a risk set."""
    distinct = np.unique(ages)
    lasts = evenly(len(distinct), STEPS)
    middles = (np.append(0, lasts[:-1] + 1) + lasts) // 2
    return np.searchsorted(distinct[lasts], ages), distinct[lasts], distinct[middles]


def _stratify(values: Floats, failures: Ints, counts: Floats, levels: list[str] | None) -> tuple[Ints, list[str]]:
    """Each interval's stratum, and the labels: an attribute's levels, or 2 or 3 ranges with about equal failures."""
    if levels:
        return (values @ np.arange(1.0, len(levels))).astype(np.int64), levels
    readings = values[:, 0]
    count = 3 if counts.sum() >= 3 * FAILURES_A_STRATUM else 2
    cuts = np.unique(quantile(readings[failures], np.arange(1, count) / count, counts, lower=True))
    if cuts[-1] == readings.max():  # as with a flag that is 1 at most failures
        cuts = np.union1d(cuts[:-1], readings[readings < cuts[-1]].max())
    return np.searchsorted(cuts, readings), band_labels(cuts, digits=6)
