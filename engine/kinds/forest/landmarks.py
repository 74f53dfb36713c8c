"""The rows that a forest learns from: each life's start and each inspection, with what became of the life after it.

This is landmarking (van Houwelingen, 2007). A row is conditional on having lasted so far, so late entry needs no more.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, life_age_keys
from engine.histories import Histories
from engine.histories.moments import Moments

STEPS = 20  # of the hazard ahead
_FEWEST_LIVES = 200  # that are kept of the failed, and of the others, when a fleet is thinned
_TOLERATED = 1.2  # times the most rows, since thinning the lives at random overshoots a little
_FEWEST_GAPS = 5  # in a median life; the usual gap is no longer, however rare the inspections
_BY_TIME = 0.65  # the weight of ln(time ahead) in spacing the steps; the rest goes to equal shares of the failures


@dataclass(frozen=True, eq=False)
class Landmarks:
    lives: Histories
    moments: Moments
    # A row a moment.
    weight: Floats
    left: Floats  # until the life ends; for a failure of unknown age, until the middle of the time that holds it
    span: Floats  # until the next inspection, or that ending

    @property
    def failed(self) -> Bools:
        return self.lives.failed[self.moments.life]

    @property
    def fails_next(self) -> Bools:
        return self.failed & (self.span >= self.left)

    def outcomes(self, edges: Floats) -> tuple[Floats, Floats]:
        """A column a step ahead: whether the life failed in it, and the share of it that the life worked through."""
        left = self.left[:, None]
        failing = self.failed[:, None] & (edges[:-1] < left) & (left <= edges[1:])
        return failing.astype(float), shares_of_steps(self.left, edges)

    def over_span(self, log_hazards: Floats, edges: Floats, gap: float) -> Floats:
        """The cumulative hazard of each span, at the mean hazard of a whole `gap` if the span is shorter."""
        ahead = np.maximum(self.span, gap)
        return np.asarray((np.exp(log_hazards) * shares_of_steps(ahead, edges)).sum(axis=1) * self.span / ahead)


def shares_of_steps(ahead: Floats, edges: Floats) -> Floats:
    return np.asarray(np.clip((ahead[:, None] - edges[:-1]) / np.diff(edges), 0.0, 1.0))


def likely_ends(lives: Histories) -> Floats:
    return np.asarray((np.fmin(lives.sound_until, lives.end) + lives.end) / 2)


def landmarks_of(lives: Histories, most: int, random: np.random.Generator) -> Landmarks:
    """About `most` rows at the most. Those that are kept are weighted to stand for the rest."""
    lives = _fewer_lives(lives, most, random)
    read = ~np.isnan(lives.readings).all(axis=1)
    life, age = np.append(np.arange(len(lives.end)), lives.life[read]), np.append(lives.entry, lives.age[read])
    keys, end = np.unique(life_age_keys(life, age)), likely_ends(lives)
    life, age = keys.real.astype(np.int64), keys.imag
    life, age = life[age < end[life]], age[age < end[life]]
    span = np.where(np.diff(life, append=-1) == 0, np.roll(age, -1), end[life]) - age
    kept, stands_for = _fewer_moments(life, most)
    weight = lives.weights[life] * stands_for
    return Landmarks(lives, Moments(life[kept], age[kept]), weight[kept], (end[life] - age)[kept], span[kept])


def _fewer_lives(lives: Histories, most: int, random: np.random.Generator) -> Histories:
    """Failed lives get half the rows if they can use them. Some hundreds of each sort stay, however long."""
    rows = np.bincount(lives.life, minlength=len(lives.end)) + 1
    if rows.sum() <= most:
        return lives
    chance = np.ones(len(rows))
    for sort in (group for group in (lives.failed, ~lives.failed) if group.any()):
        allowed = max(most / 2, most - rows[~sort].sum())
        by_weight = lives.weights[sort] * max(
            allowed / (rows @ (lives.weights * sort)), _FEWEST_LIVES / (lives.weights @ sort)
        )
        chance[sort] = np.minimum(by_weight, 1.0) if sort.sum() > _FEWEST_LIVES and rows[sort].sum() > allowed else 1.0
    return replace(lives, count=lives.weights / chance).lives(random.random(len(rows)) < chance)


def _fewer_moments(life: Ints, most: int) -> tuple[Bools, Floats]:
    """Every life keeps its first moment and its last ones, and every so many of the others."""
    if len(life) <= _TOLERATED * most:
        return np.ones(len(life), dtype=bool), np.ones(len(life))
    to_go = np.searchsorted(life, life, side="right") - 1 - np.arange(len(life))
    is_whole = (to_go < max(most // (2 * (life[-1] + 1)), 1)) | (np.diff(life, prepend=-1) > 0)
    stride = -(-2 * len(life) // most)
    return is_whole | (to_go % stride == 0), np.where(is_whole, 1.0, stride)


def usual_gap(rows: Landmarks) -> float:
    """The median age between inspections."""
    between = rows.span[rows.span < rows.left]
    return float(min(np.median(between) if len(between) else np.inf, np.median(rows.lives.end) / _FEWEST_GAPS))


def steps_ahead(rows: Landmarks, gap: float) -> Floats:
    """The edges of the steps: short at first, and shorter where many failures fall."""
    ahead = np.append(0.0, np.geomspace(min(gap, rows.left.max()) / 100, rows.left.max(), 500))
    failures = np.sort(rows.left[rows.failed])
    by_log = np.log1p(2 * ahead / gap)
    by_failures = np.searchsorted(failures, ahead, side="right") / max(len(failures), 1)
    place = _BY_TIME * by_log / by_log[-1] + (1 - _BY_TIME) * by_failures
    return np.asarray(np.interp(np.linspace(0.0, place[-1], STEPS + 1), place, ahead))
