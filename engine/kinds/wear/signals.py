"""From many measurements to a few signals: the combinations that change most over a life, beside their noise."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.kinds.wear.segments import Track
from engine.kinds.wear.spikes import neighbours

MOST_SIGNALS, MOST_MEASUREMENTS = 3, 32  # these bound the parameters to fit, and the size of the covariances
_PERIODS = 6  # into which each life is cut, to see how a measurement moves
# A measurement is used if its trend score is clear, or else near the best one. Lower values let in more noise.
_CLEAR_TREND, _NEAR_BEST_TREND = 3.0, 0.7
_LEAST_NOISE = 1e-4  # of a measurement's variance, which keeps the noise's covariance invertible
# A signal is kept if its variance is so many times what noise gives, and at least this share of the first signal's.
_OVER_NOISE, _LEAST_OF_FIRST = 2.0, 0.003
_LARGE_CHANGE = 0.9  # the quantile of the lives' changes that is a signal's unit, since many lives are cut short
_LEAST_EIGENVALUE = 1e-3  # of the least variance, to which a covariance's eigenvalues are raised
_ROWS_AT_ONCE = 2_000  # with blanks to fill; each may need a matrix of its own, so this bounds the memory
_LARGEST_SIGNAL = 100.0  # times the change over a life; a wilder reading is clipped, so that sums keep their digits


@dataclass(frozen=True, eq=False)
class Signals:
    """signals = (values − centre) @ weights"""

    columns: Ints  # among the corrected measurements
    centre: Floats
    weights: Floats
    mean: Floats  # with `covariance`, of the values: a blank is filled with its expectation, given the others
    covariance: Floats
    noise: float  # of the first signal

    def track(self, life: Ints, age: Floats, cleaned: Floats, newest: Floats) -> Track:
        cleaned, newest = cleaned[:, self.columns], newest[:, self.columns]
        rows = ~np.isnan(cleaned).all(axis=1)
        both, weight = np.stack([cleaned[rows], newest[rows]]), np.ones(rows.sum())
        gappy = np.flatnonzero(np.isnan(both[0]).any(axis=1))
        for first in range(0, len(gappy), _ROWS_AT_ONCE):
            some = gappy[first : first + _ROWS_AT_ONCE]
            both[:, some], weight[some] = self._filled(both[:, some])
        values, latest = np.clip((both - self.centre) @ self.weights, -_LARGEST_SIGNAL, _LARGEST_SIGNAL)
        return Track(life[rows], age[rows], values, latest, weight)

    def inverse(self) -> tuple[Floats, Floats]:
        """The measurements' regression on the signals: values ≈ base + signals @ loadings."""
        loadings = np.linalg.solve(self.weights.T @ self.covariance @ self.weights, self.weights.T @ self.covariance)
        return self.mean - (self.mean - self.centre) @ self.weights @ loadings, np.asarray(loadings, dtype=float)

    def _filled(self, values: Floats) -> tuple[Floats, Floats]:
        """The values with blanks filled, and each row's weight, which falls as that error grows beside the noise."""
        spread, is_blank = np.sqrt(np.diag(self.covariance)), np.isnan(values[0])
        precision = np.linalg.inv(self.covariance / np.outer(spread, spread))
        patterns, which = np.unique(is_blank, axis=0, return_inverse=True)
        among_blanks = patterns[:, :, None] & patterns[:, None, :]
        error = np.linalg.inv(np.where(among_blanks, precision, np.eye(len(spread)))) * among_blanks
        pull = np.nan_to_num((values - self.mean) / spread) @ precision
        expected = self.mean - spread * np.einsum("rij,krj->kri", error[which.ravel()], pull)
        first = self.weights[:, 0] * spread
        return np.where(is_blank, expected, values), 1 / (1 + (error @ first @ first)[which.ravel()] / self.noise**2)


def limited_signal(column: int, start: float, limit: float) -> Signals:
    """One measurement, as the share gone of the way from its usual start to its limit."""
    return Signals(
        np.array([column]), np.array([start]), np.array([[1 / (limit - start)]]), np.zeros(1), np.eye(1), 1.0
    )


def trend_scores(life: Ints, values: Floats) -> Floats:
    """How clearly each measurement moves with wear: a standard score, were it a random walk.

    It is the greater of two: that of a drift that lives share, and that of each life's keeping to its own direction.
    """
    scores = []
    for column in values.T:
        is_read = ~np.isnan(column)
        steps = np.nan_to_num(np.diff(_period_means(life[is_read], column[is_read, None])[..., 0], axis=1))
        products = steps[:, 1:] * steps[:, :-1]
        tests = steps * np.sign(steps.sum()), np.sign(products) * np.sqrt(np.abs(products))
        scores.append(max(test.sum() / max(np.sqrt((test**2).sum()), 1e-300) for test in tests))
    return np.array(scores)


def learn_signals(life: Ints, values: Floats, scores: Floats) -> Signals:
    """The leading principal components of slow change, relative to noise, of the measurements with a trend."""
    columns = np.argsort(-scores, kind="stable")[:MOST_MEASUREMENTS]
    columns = np.sort(columns[scores[columns] >= min(_CLEAR_TREND, _NEAR_BEST_TREND * scores.max(), scores.max())])
    values = values[:, columns]
    mean, spread = np.nanmean(values, axis=0), np.maximum(np.nanstd(values, axis=0), 1e-150)
    standard = (values - mean) / spread
    total = _covariance(standard)
    noise = _covariance(standard - neighbours(life, standard)[0]) / 2 + _LEAST_NOISE * np.eye(len(columns))
    plain = Signals(np.arange(len(columns)), np.zeros(len(columns)), np.eye(len(columns)), 0 * mean, total, 1.0)
    track = plain.track(life, np.zeros(len(life)), standard, standard)

    periods = _period_means(track.life, track.values)
    changes = (periods - np.nanmean(periods, axis=1, keepdims=True)).reshape(-1, len(columns))
    changes = changes[~np.isnan(changes[:, 0])]
    whitener = np.linalg.inv(np.linalg.cholesky(noise)).T
    slow, directions = np.linalg.eigh((changes @ whitener).T @ (changes @ whitener) / len(changes))
    # Noise alone would give the periods' means a variance up to this (Marchenko and Pastur).
    by_chance = len(changes) / len(track.life) * (1 + np.sqrt(len(columns) / len(changes))) ** 2
    count = int(np.clip((slow > max(_OVER_NOISE * by_chance, _LEAST_OF_FIRST * slow[-1])).sum(), 1, MOST_SIGNALS))
    weights = whitener @ directions[:, ::-1][:, :count]
    moved = np.nanmax(periods @ weights, axis=1) - np.nanmin(periods @ weights, axis=1)
    scale = np.maximum(np.quantile(moved, _LARGE_CHANGE, axis=0), 1.0)
    weights = weights / scale * np.where(np.nansum(np.diff(periods @ weights, axis=1), axis=(0, 1)) < 0, -1, 1)
    centre = mean + spread * periods[:, 0].mean(axis=0)
    return Signals(columns, centre, weights / spread[:, None], mean, total * np.outer(spread, spread), 1 / scale[0])


def _period_means(life: Ints, values: Floats) -> Floats:
    """life × period × column, for the lives with readings. One with few has NaN in its last periods."""
    _, first, which, counts = np.unique(life, return_index=True, return_inverse=True, return_counts=True)
    cell = (
        which * _PERIODS + (np.arange(len(life)) - first[which]) * np.minimum(counts, _PERIODS)[which] // counts[which]
    )
    size = len(counts) * _PERIODS
    number = np.bincount(cell, minlength=size)
    sums = np.column_stack([np.bincount(cell, column, size) for column in values.T])
    return np.asarray(sums / np.where(number > 0, number, np.nan)[:, None]).reshape(-1, _PERIODS, values.shape[1])


def _covariance(values: Floats) -> Floats:
    """The covariance about 0 of the pairs read together, shrunk toward its diagonal and made positive definite."""
    known, is_read = np.nan_to_num(values), (~np.isnan(values)).astype(float)
    pairs = is_read.T @ is_read
    covariance = known.T @ known / np.maximum(pairs, 1)
    covariance *= np.where(np.eye(len(pairs)) > 0, 1.0, pairs / (pairs + 2 * len(pairs)))
    sizes, directions = np.linalg.eigh(covariance)
    return np.asarray(
        directions * np.maximum(sizes, max(_LEAST_EIGENVALUE * np.diag(covariance).min(), 1e-9)) @ directions.T
    )
