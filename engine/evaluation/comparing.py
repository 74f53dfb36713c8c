"""Paired comparisons of two candidates on the same held-out lives. Assets, not lives, are the independent units."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.evaluation.accounts import endings_of
from engine.evaluation.replay import Replay
from engine.options import Options

_DRAWS = 1_000  # bootstrap resamples
_MOST_GROUPS = 500  # a larger fleet's assets are resampled in this many groups, to bound the work


@dataclass(frozen=True)
class ConfidenceInterval:
    estimate: float
    lower: float
    upper: float


def loss_rate(replay: Replay, options: Options) -> float:
    """The loss per unit of time, when every life is charged for its replacement, even one that is still running.

    Otherwise a rule would look cheap merely for putting replacements off until the records end.
    """
    loss, time = _by_asset(replay, replay.stop, options, prepaid=True).sum(axis=1)
    return float(loss / time) if time else np.inf


def cheaper_by(one: Replay, other: Replay, options: Options) -> float:
    """By how many standard errors the first has the lower `loss_rate`.

    The error includes the cost of one more failure, since equal counts of failures can hide near misses.
    """
    (loss, time), (other_loss, other_time) = (
        _by_asset(trial, trial.stop, options, prepaid=True) for trial in (one, other)
    )
    if not time.sum() or not other_time.sum():
        return float(np.sign(time.sum() - other_time.sum()) * np.inf) if time.sum() != other_time.sum() else 0.0
    rate, other_rate = loss.sum() / time.sum(), other_loss.sum() / other_time.sum()
    influence = (other_loss - other_rate * other_time) / other_time.sum() - (loss - rate * time) / time.sum()
    one_failure = (options.losses.failure - options.losses.preventive) / max(time.sum(), other_time.sum())
    return float((other_rate - rate) / max(np.hypot(np.linalg.norm(influence), one_failure), 1e-300))


def sharper_by(one: Replay, other: Replay) -> float:
    """By how many standard errors the first has the higher log score."""
    gains = np.bincount(np.unique(one.asset, return_inverse=True)[1], one.weight * (one.log_score - other.log_score))
    # A handful of assets cannot show their own spread, so a unit of score for one more record is added to it.
    return float(gains.sum() / np.hypot(np.linalg.norm(gains - gains.mean()), np.median(one.weight)))


def cost_interval(replay: Replay, options: Options, level: float) -> ConfidenceInterval:
    return _interval(_rates(replay, replay.stop, options), level)


def saving_on(replay: Replay, other_stop: Floats, options: Options, level: float) -> ConfidenceInterval:
    """The fraction of the other rule's loss that is avoided, with a percentile interval from resampling assets.

    The bootstrap cannot draw a failure that was not observed, so the lower bound allows for at least one more.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        others = _rates(replay, other_stop, options)
        found = _interval(1 - _rates(replay, replay.stop, options) / others, level)
        time = _by_asset(replay, replay.stop, options, prepaid=False)[1].sum()
        one_miss = (options.losses.failure - options.losses.preventive) / time / others[0]
    return replace(found, lower=min(found.lower, float(found.estimate - one_miss)))


def _rates(replay: Replay, stop: Floats, options: Options) -> Floats:
    """The loss rate on the records, then on each bootstrap resample. The fixed seed pairs two policies' resamples."""
    sums = _by_asset(replay, stop, options, prepaid=False)
    groups = min(sums.shape[1], _MOST_GROUPS)
    grouped = np.array([np.bincount(np.arange(sums.shape[1]) % groups, row) for row in sums])
    counts = np.vstack(
        [np.ones(groups), np.random.default_rng(0).multinomial(groups, np.full(groups, 1 / groups), _DRAWS)]
    )
    loss, time = grouped @ counts.T
    return np.asarray(np.divide(loss, time, out=np.full(len(time), np.nan), where=time > 0))


def _interval(values: Floats, level: float) -> ConfidenceInterval:
    drawn = values[1:][np.isfinite(values[1:])]
    lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2]) if len(drawn) else (np.nan, np.nan)
    return ConfidenceInterval(float(values[0]), float(lower), float(upper))


def _by_asset(replay: Replay, stop: Floats, options: Options, *, prepaid: bool) -> Floats:
    """Two rows: each asset's loss, and its time."""
    planned, failed, worked = endings_of(replay, stop)
    replaced, losses = ~failed & (prepaid | planned | ~replay.running), options.losses
    loss = replaced * losses.preventive + failed * (losses.failure + losses.early * (replay.end < options.minimum_age))
    time = worked + replaced * losses.preventive_time + failed * losses.failure_time
    asset = np.unique(replay.asset, return_inverse=True)[1]
    return np.array([np.bincount(asset, replay.weight * column) for column in (loss, time)])
