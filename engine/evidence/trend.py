"""Which kind of model fits: is there a trend, do successive lives depend on each other, how do failures add up."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from engine.arrays import Floats, Ints, evenly
from engine.errors import Caveat, EngineError
from engine.evidence.hypothesis_tests import LEVEL
from engine.histories import Histories
from engine.histories.pieces import at_risk
from engine.histories.sequences import first_lives, sequences_of

FEWEST_EVENTS = 3  # in a statistic, for the normal approximation
FEWEST_PAIRS = 8  # of successive lives, for a serial correlation
MOST_POINTS = 500  # in a plot


@dataclass(frozen=True)
class Score:
    statistic: float  # standard normal if there is nothing to find; above 0, failures are coming faster
    p_value: float  # two-sided
    count: int  # of events, or of pairs


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """The mean number of failures of one asset, at the total ages where one happened, or evenly chosen ones."""

    age: Floats
    at_risk: Ints
    mean: Floats
    lower: Floats  # NaN where a single asset leaves the spread unknown
    upper: Floats


@dataclass(frozen=True, eq=False)
class Duane:
    since: float  # the least total age on record, from which `age` is counted
    age: Floats
    mtbf: Floats  # the mean time between failures so far
    line: Floats  # by least squares
    slope: float  # above 0, reliability grows


@dataclass(frozen=True)
class PeriodRate:
    start: float
    end: float
    failures: int
    time_at_risk: float
    rate: float
    lower: float
    upper: float


def laplace(histories: Histories) -> tuple[dict[int, Score], Score | None]:
    """Laplace's test against a constant rate, for each asset with enough events and for all of them pooled.

    U = (Σ tᵢ − n·T/2) / (T·√(n/12)), equation A.1 of Vlok (2001), for n events at times at risk tᵢ within a span T.
    An event that ends an asset's records gives its T, and is not in the sum.
    """
    first = first_lives(histories.asset)
    asset, last = np.cumsum(first) - 1, np.roll(first, -1)
    length = histories.end - histories.entry
    passed = np.cumsum(length)
    passed -= (passed - length)[first][asset]
    span = passed[last]
    counted = histories.failed & ~(last & (length > 0)) & (span[asset] > 0)
    counts = np.bincount(asset[counted], minlength=len(span))
    excess = np.bincount(asset[counted], passed[counted], len(span)) - counts * span / 2
    variance = counts * span**2 / 12
    by_asset = {
        int(histories.asset[first][row]): _score(excess[row] / np.sqrt(variance[row]), counts[row])
        for row in np.flatnonzero(counts >= FEWEST_EVENTS)
    }
    enough = counts.sum() >= FEWEST_EVENTS
    return by_asset, _score(excess.sum() / np.sqrt(variance.sum()), counts.sum()) if enough else None


def renewal_trend(histories: Histories) -> Score | None:
    """Whether, at the same own age, lives that began later in their asset's history fail more.

    Laplace's test takes wear within a life, and planned replacement, for a trend. This log-rank test has any renewal
    process as its null. Its covariate is the time that the asset had been on record when the life began.
    """
    sequences = sequences_of(histories)
    began = sequences.origin - sequences.origin[np.arange(len(histories.end)) - sequences.earlier_lives]
    failed = histories.failed & (histories.end > histories.entry)
    weights, failures = histories.weights, histories.total(failed)
    if failures < FEWEST_EVENTS or not np.ptp(began):
        return None
    began = (began - began.mean()) / began.std()
    ages = histories.end[failed]
    count, total, squares = (
        at_risk(histories.entry, histories.end, ages, weights * began**power) for power in range(3)
    )
    variance = weights[failed] @ (squares / count - (total / count) ** 2)
    if variance < 1e-6:
        return None
    return _score(weights[failed] @ (began[failed] - total / count) / np.sqrt(variance), failures)


def trend_caveats(histories: Histories) -> list[Caveat]:
    """A caveat for a renewal model of these histories, if lives change with their asset's age."""
    test = renewal_trend(histories)
    if test is None or test.p_value >= LEVEL:
        return []
    message = (
        f"Lives get {'shorter' if test.statistic > 0 else 'longer'} as their asset ages (log-rank statistic "
        f"{test.statistic:.2f}, p = {test.p_value:.2g}), but a renewal model such as weibull_phm takes every life to "
        "begin as good as new. Unless the readings explain that, compare it with a model of kind 'intensity'."
    )
    return [Caveat("trend", message)]


def serial_correlation(histories: Histories) -> tuple[float, Score] | None:
    """The rank correlation of each time between failures with the next on the same asset.

    Only times that run from one failure or install to the next failure count. A trend, or assets that differ, also
    make it positive.
    """
    whole = histories.failed & (histories.entry == 0)
    pairs = np.flatnonzero(whole[:-1] & whole[1:] & ~first_lives(histories.asset)[1:])
    if len(pairs) < FEWEST_PAIRS:
        return None
    earlier, later = _ranks(histories.end[pairs]), _ranks(histories.end[pairs + 1])
    if not (np.ptp(earlier) and np.ptp(later)):
        return None
    correlation = float(np.corrcoef(earlier, later)[0, 1])
    return correlation, _score(correlation * np.sqrt(len(pairs) - 1), len(pairs))


def mean_cumulative(histories: Histories, level: float = 0.95) -> MeanCumulative:
    """Nelson's mean cumulative function, Σ failures / assets at risk, with Lawless and Nadeau's robust variance."""
    (start, stop), events = _total_ages(histories), histories.failed
    ages, step = np.unique(stop[events], return_inverse=True)
    assets = np.maximum(at_risk(start, stop, ages), 1).astype(np.int64)
    rises = np.bincount(step, minlength=len(ages)) / assets
    mean = np.cumsum(rises)

    # An asset's residual is Σ (its failures − the mean rise) / at risk, and the variance is the sum of their squares.
    shown = evenly(len(ages), MOST_POINTS)
    asset, expected = np.cumsum(first_lives(histories.asset)) - 1, np.append(0.0, np.cumsum(rises / assets))
    at_start, at_stop = (expected[np.searchsorted(ages, age, side="right")] for age in (start, stop))
    variance = np.empty(len(shown))
    for point, number in enumerate(shown):
        residuals = np.minimum(at_start, expected[number + 1]) - np.minimum(at_stop, expected[number + 1])
        residuals[events] += (step <= number) / assets[step]
        variance[point] = (np.bincount(asset, residuals) ** 2).sum()
    factor = np.exp(ndtri((1 + level) / 2) * np.sqrt(variance) / mean[shown])
    factor[np.maximum.accumulate(assets)[shown] < 2] = np.nan
    return MeanCumulative(ages[shown], assets[shown], mean[shown], mean[shown] / factor, mean[shown] * factor)


def duane(histories: Histories, curve: MeanCumulative) -> Duane | None:
    """Duane's plot, from the mean cumulative function; None without three points to draw a line through.

    Under a power law, t / M(t) against t is a straight line on logarithmic scales, whose slope is 1 − β.
    """
    since = float(_total_ages(histories)[0].min())
    age, mean = curve.age[curve.age > since] - since, curve.mean[curve.age > since]
    if len(age) < FEWEST_EVENTS:
        return None
    slope, intercept = np.polyfit(np.log(age), np.log(age / mean), 1)
    return Duane(since, age, age / mean, np.exp(intercept + slope * np.log(age)), float(slope))


def rates_by_period(histories: Histories, period: float | None = None, level: float = 0.95) -> list[PeriodRate]:
    """The failures over the time at risk in successive periods of total age, with Garwood's Poisson bounds.

    By default `period` is a round length that gives about √failures periods. Those with no time at risk are omitted.
    """
    (start, stop), failures = _total_ages(histories), histories.failed.sum()
    if not (span := stop.max() - start.min()):
        return []
    period = period or float(f"{span / np.clip(failures**0.5, 4, 20):.1g}")
    if span / period > MOST_POINTS:
        raise EngineError(
            "too_many_periods",
            f"The records span a total age of {span:.4g}, or over {MOST_POINTS} periods. Give a longer `period`.",
        )
    edges = period * np.arange(np.floor(start.min() / period), np.ceil(stop.max() / period * (1 - 1e-12)) + 1)
    time = np.diff([(np.clip(edge, start, stop) - start).sum() for edge in edges])
    # A failure at a period's very end belongs to that period.
    within = np.clip(np.searchsorted(edges, stop[histories.failed] * (1 - 1e-12)) - 1, 0, len(time) - 1)
    counts = np.bincount(within, minlength=len(time))
    lower = np.where(counts > 0, gammaincinv(np.maximum(counts, 1), (1 - level) / 2), 0.0)
    rates = np.array([counts, lower, gammaincinv(counts + 1, (1 + level) / 2)])
    return [
        PeriodRate(edges[row], edges[row + 1], int(counts[row]), time[row], *(rates[:, row] / time[row]))
        for row in np.flatnonzero(time > 1e-9 * period)
    ]


def _total_ages(histories: Histories) -> tuple[Floats, Floats]:
    """The asset's total age where each life's records begin, and where they end."""
    origin = sequences_of(histories).origin
    stop = origin + histories.end
    start = origin + histories.entry
    # One life begins where the last ended, whatever rounding made of the two sums.
    joined = ~first_lives(histories.asset) & np.isclose(start, np.roll(stop, 1), rtol=1e-12, atol=0)
    start = np.where(joined, np.roll(stop, 1), start)
    return start, np.where(histories.end > histories.entry, stop, start)


def _ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")) / 2


def _score(statistic: float, count: int) -> Score:
    return Score(float(statistic), float(2 * ndtr(-abs(statistic))), int(count))
