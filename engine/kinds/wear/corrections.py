"""Readings as they would have been under the usual operating conditions, and in oil of the usual age.

Both effects are found from the changes between one inspection of a life and the next, which hold little wear. A reading
whose scatter grows with its level is first put on a logarithmic scale, where such effects multiply.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments, delay_services, latest_readings, latest_service

MOST_REGIMES, _FEWEST_IN_REGIME = 24, 10  # beyond either, a curve in the conditions is fitted, not a level a regime
_MOST_CROSSED = 4  # conditions whose products are terms; with more, only their squares are
_GAP = 0.04  # of a condition's range: its values are distinct settings if they clump, with such gaps between
_LEAST_IN_GAPS = 0.7  # the share of that range which such gaps must take up
_OLD_OIL = 0.9  # the quantile of the oil's age to which readings are brought, since that is when they reach a limit
_UNKNOWN_OIL, _OLDEST_OIL = 0.75, 2.0  # of that age: what an unknown one is taken as, and where extrapolation stops
_FRESH_OIL = 0.1  # the share of a reading that the logarithmic term leaves in new oil, which keeps it finite
_CURVE_MARGIN = 0.25  # of a condition's range: how far beyond it a parabola is followed
_LASTING_CHANGE = 0.3  # a condition lasts if its mean squared step is under this share of its variance
_OFTEN_SWITCHING = 0.2  # of inspections change regime, so that every regime sees the same wear
_PRIOR_READINGS, _LEAST_GAIN = 30, 0.2  # a regime's gain is shrunk toward 1 as by so many readings, and has this floor
_FEWEST_WITH_CONDITIONS = 10  # readings; with fewer, those whose conditions are blank are used too
_KNEE_QUANTILES = 0.05, 0.5  # of the positive readings: a scale that is logarithmic nearly throughout, or when high
_FEWEST_FOR_SCALE, _LEAST_RATIO = 30, 2.0  # readings, and greatest over least, below which scales cannot be told apart
# Another scale must lower ln(scatter) by a fixed margin, and by a penalty that is shared among the readings.
_SCALE_MARGIN, _SCALE_PENALTY = 0.02, 3.0
_FIRST_READING_WEIGHT = 0.3  # beside a change; it is lower because a first reading also holds the life's own start
_HUBER_ROUNDS, _HUBER_BEND = 3, 2.5  # errors beyond so many mean errors get less weight, which keeps spikes out
_RANK_TOLERANCE = 1e-10  # of the largest singular value; smaller ones are rounding
# A group of terms is kept if it explains so many error variances for each term, and for a few more besides.
_VARIANCES_A_TERM, _SPARE_TERMS = 2.0, 4


@dataclass(frozen=True, eq=False)
class Conditions:
    """How the operating conditions and the oil's age become the terms of a regression. Each is 0 when as usual."""

    names: tuple[str, ...]
    usual: Floats
    spread: Floats
    lowest: Floats  # of those seen, in standard scores
    highest: Floats
    lasting: Bools  # it seldom changes between inspections, so the last one recorded stands in for a blank
    regimes: Floats  # their centres in standard scores, the commonest first; none where conditions vary continuously
    oil_age: float  # 0 where no service is on record

    def scores(self, histories: Histories) -> Floats:
        own = histories.measurements(self.names)
        if self.lasting.any() and np.isnan(own.readings).any():
            carried = latest_readings(own, Moments(own.life, own.age))[0]
            return np.asarray((np.where(self.lasting, carried, own.readings) - self.usual) / self.spread)
        return np.asarray((own.readings - self.usual) / self.spread)

    def regime(self, scores: Floats) -> np.ndarray:
        if not len(self.regimes):
            return np.zeros(len(scores), dtype=np.int64)
        return np.asarray(np.nansum((scores[:, None] - self.regimes) ** 2, axis=2).argmin(axis=1))

    def terms(self, histories: Histories, scores: Floats) -> Floats:
        """The regression's columns, of which the last two are for the oil's age."""
        if len(self.regimes):
            columns = list(np.eye(len(self.regimes))[1:, self.regime(scores)])
        else:
            margin = (self.highest - self.lowest) * _CURVE_MARGIN
            linear, held = (
                np.nan_to_num(scores).T,
                np.nan_to_num(scores.clip(self.lowest - margin, self.highest + margin)).T,
            )
            pairs = (
                combinations_with_replacement(held, 2) if len(held) <= _MOST_CROSSED else zip(held, held, strict=True)
            )
            columns = [*linear, *(one * other for one, other in pairs)]
        oil = np.ones(len(scores))
        if self.oil_age:
            oil = np.minimum(np.nan_to_num(oil_ages(histories) / self.oil_age, nan=_UNKNOWN_OIL), _OLDEST_OIL)
        return np.column_stack([*columns, oil - 1, np.log(_FRESH_OIL + (1 - _FRESH_OIL) * oil)])


@dataclass(frozen=True, eq=False)
class Corrections:
    """What is done to the readings before wear is sought in them. Each array's last axis is the measurement."""

    names: tuple[str, ...]
    conditions: Conditions
    knee: Floats  # the scale is asinh(reading / knee), which is logarithmic above the knee; 0 for the reading itself
    effects: Floats  # a row a term
    centre: Floats
    gains: Floats  # a row a regime: its standard deviation there, over that in the commonest
    needs_conditions: Bools  # it cannot be judged where they are blank

    def apply(self, histories: Histories) -> Floats:
        scores = self.conditions.scores(histories)
        values = rescaled(histories.measurements(self.names).readings, self.knee)
        values = values - self.conditions.terms(histories, scores) @ self.effects
        values = self.centre + (values - self.centre) / self.gains[self.conditions.regime(scores)]
        return np.where(np.isnan(scores).any(axis=1, keepdims=True) & self.needs_conditions, np.nan, values)

    def only(self, columns: np.ndarray) -> "Corrections":
        names = tuple(self.names[column] for column in columns)
        knee, effects, centre, gains = (
            table[..., columns] for table in (self.knee, self.effects, self.centre, self.gains)
        )
        return Corrections(names, self.conditions, knee, effects, centre, gains, self.needs_conditions[columns])


def rescaled(readings: Floats, knee: Floats) -> Floats:
    return np.where(knee > 0, np.arcsinh(readings / np.where(knee > 0, knee, 1.0)), readings)


def in_own_units(values: Floats, knee: float) -> Floats:
    return np.asarray(knee * np.sinh(np.clip(values, -100.0, 100.0))) if knee else values


def oil_ages(histories: Histories) -> Floats:
    """The oil's age at each inspection. Unknown before the first service of a life that entered late."""
    serviced = latest_service(delay_services(histories), Moments(histories.life, histories.age))
    return np.asarray(
        histories.age - np.where(np.isnan(serviced) & (histories.entry == 0)[histories.life], 0, serviced)
    )


def learn_corrections(histories: Histories, names: list[str], operating: list[str]) -> Corrections:
    conditions = _conditions(histories, operating)
    scores = conditions.scores(histories)
    terms, regime = conditions.terms(histories, scores), conditions.regime(scores)
    own, is_known = histories.measurements(names), ~np.isnan(scores).any(axis=1)
    switches_often = (np.diff(regime) != 0).mean() > _OFTEN_SWITCHING if len(regime) > 1 else False
    found = []
    for reading, has_oil in zip(own.readings.T, own.reset_by_service, strict=True):
        rows = ~np.isnan(reading)
        rows &= is_known | ((rows & is_known).sum() < _FEWEST_WITH_CONDITIONS)
        used = terms[rows] * np.append(np.ones(terms.shape[1] - 2), [has_oil, has_oil])
        knee, effects, values, noise = _best_scale(reading[rows], used, own.life[rows], own.age[rows])
        gains = np.ones(max(len(conditions.regimes), 1))
        if switches_often and values.var() > 0:
            counts = np.bincount(regime[rows], minlength=len(gains))
            swings = np.bincount(regime[rows], (values - values.mean()) ** 2, len(gains)) / values.var()
            gains = np.sqrt((swings + _PRIOR_READINGS) / (counts + _PRIOR_READINGS))
            gains = np.maximum(gains / gains[0], _LEAST_GAIN)
        found.append((knee, effects, values.mean(), gains, (used[:, :-2] @ effects[:-2]).std() > noise))
    return Corrections(tuple(names), conditions, *(np.array(field).T for field in zip(*found, strict=True)))


def _best_scale(reading: Floats, terms: Floats, life: np.ndarray, age: Floats) -> tuple[float, Floats, Floats, float]:
    """The knee under which the corrected readings scatter least about their neighbours, as Box and Cox judge it."""
    inside = np.flatnonzero(life[2:] == life[:-2]) + 1
    toward_next = (age[inside] - age[inside - 1]) / (age[inside + 1] - age[inside - 1])
    positive, knees = reading[reading > 0], [0.0]
    is_mostly_positive = len(positive) > 2 * (reading < 0).sum()
    if len(inside) >= _FEWEST_FOR_SCALE and is_mostly_positive and positive.max() > _LEAST_RATIO * positive.min():
        knees += np.quantile(positive, _KNEE_QUANTILES).tolist()
    tried = []
    for knee in knees:
        values = rescaled(reading, np.array(knee))
        effects = _effects(values, terms, life, age)
        values = values - terms @ effects
        between = values[inside - 1] + toward_next * (values[inside + 1] - values[inside - 1])
        scatter = max(float(np.abs(values[inside] - between).mean()), 1e-300) if len(inside) else float(values.std())
        score = np.log(max(scatter, 1e-300))
        if knee:  # the Jacobian brings the scatter back to the reading's own unit
            score += np.log(np.hypot(reading[inside], knee)).mean() + _SCALE_MARGIN + _SCALE_PENALTY / len(inside)
        tried.append((score, (knee, effects, values, scatter)))
    return min(tried, key=lambda pair: pair[0])[1]


def _effects(values: Floats, terms: Floats, life: np.ndarray, age: Floats) -> Floats:
    """By least squares on the changes within lives. Their first readings show a condition that never changes in one."""
    if not terms.any():
        return np.zeros(terms.shape[1])
    is_first = np.diff(life, prepend=-1) != 0
    rows = np.column_stack([terms, age / max(age.max(), 1e-300), np.ones(len(age)), values - values.mean()])
    rows = np.where(is_first[:, None], _FIRST_READING_WEIGHT * rows, np.diff(rows, axis=0, prepend=0.0))
    design, target, weight = rows[:, :-1], rows[:, -1], np.ones(len(age))
    for _ in range(_HUBER_ROUNDS):
        normal = design.T * weight @ design
        inverse = np.linalg.pinv(normal, rcond=_RANK_TOLERANCE, hermitian=True)
        effects = inverse @ (design.T @ (weight * target))
        errors = np.abs(target - design @ effects)
        weight = np.minimum(1.0, _HUBER_BEND * errors.mean() / np.maximum(errors, 1e-300))
    variance = (weight * errors**2).sum() / max(len(age) - np.linalg.matrix_rank(normal), 1e-9)
    for group in slice(0, terms.shape[1] - 2), slice(terms.shape[1] - 2, terms.shape[1]):
        explained = effects[group] @ np.linalg.pinv(inverse[group, group], rcond=_RANK_TOLERANCE) @ effects[group]
        effects[group] *= explained > _VARIANCES_A_TERM * variance * (len(effects[group]) + _SPARE_TERMS)
    return np.asarray(effects[:-2])


def _conditions(histories: Histories, operating: list[str]) -> Conditions:
    read = histories.measurements(operating).readings
    varies = [len(np.unique(column[~np.isnan(column)])) > 1 for column in read.T]
    names, read = tuple(name for name, kept in zip(operating, varies, strict=True) if kept), read[:, varies]
    usual, spread, lowest, highest, lasting = np.zeros((5, len(names)))
    for place, column in enumerate(read.T):
        known, life = column[~np.isnan(column)], histories.life[~np.isnan(column)]
        usual[place], spread[place] = np.median(known), known.std()
        lowest[place], highest[place] = (np.array([known.min(), known.max()]) - usual[place]) / spread[place]
        lasting[place] = (np.diff(known)[np.diff(life) == 0] ** 2).sum() < _LASTING_CHANGE * known.var() * len(known)
    oil = oil_ages(histories) if len(histories.service_age) else np.empty(0)
    oil_age = float(np.quantile(oil[oil > 0], _OLD_OIL)) if (oil > 0).any() else 0.0
    scores = (read[~np.isnan(read).any(axis=1)] - usual) / spread
    return Conditions(names, usual, spread, lowest, highest, lasting > 0, _regimes(scores), oil_age)


def _regimes(scores: Floats) -> Floats:
    none = scores[:0]
    if not scores.size:
        return none
    settings = []
    for column in scores.T:
        ordered = np.sort(column)
        gaps = np.diff(ordered)
        is_wide = gaps > _GAP * np.ptp(ordered)
        if gaps[is_wide].sum() < _LEAST_IN_GAPS * np.ptp(ordered):
            return none
        settings.append(np.searchsorted(ordered[1:][is_wide], column, side="right"))
    _, which, counts = np.unique(np.transpose(settings), axis=0, return_inverse=True, return_counts=True)
    if len(counts) > MOST_REGIMES or np.median(counts) < _FEWEST_IN_REGIME:
        return none
    return np.array([scores[which.ravel() == regime].mean(axis=0) for regime in np.argsort(-counts, kind="stable")])
