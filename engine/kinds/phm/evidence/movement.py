"""χ² tests of what the chains assume: that readings move alike at all ages, and each regardless of the others.

Both are Cochran-Mantel-Haenszel tests. Steps are compared only with others from the same band and of about the same
length, because a long step moves every reading more. Unlike Pearson's test, they stay valid when such groups are tiny.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from engine.arrays import Floats, Ints
from engine.evidence.hypothesis_tests import LEVEL, HypothesisTest, chi_squared, not_made
from engine.histories import Knots
from engine.kinds.phm.condition.steps import steps_of
from engine.kinds.phm.fitting import Fitted
from engine.kinds.phm.model import Covariate
from engine.numerics.weighted import median, quantile

MOST_INSPECTIONS = 20_000  # beyond this a sample of the lives is tested, which shows any departure that matters
FEWEST_LIVES = 30  # in that sample
FEWEST_MOVES = 8  # changes of band; with fewer, no test is made
LEAST_VARIANCE = 0.5  # a direction with less rests on a step or two, and its score is far from normal
LIKE_LENGTHS = 1.5  # the ratio of the longest step in a group to the shortest

TOO_FEW = not_made("Too few changes of band were seen, in steps that can be compared, to test this.")


@dataclass(frozen=True)
class Pair:
    covariates: tuple[str, str]
    test: HypothesisTest


@dataclass(frozen=True)
class Movement:
    homogeneity: dict[str, HypothesisTest]  # by measurement, within the model's age ranges
    independence: list[Pair]  # of every two measurements in separate chains
    lives: int  # how many were tested

    # The level is divided among the tests of a kind (Bonferroni), as they are many.
    def changing_with_age(self) -> list[str]:
        return [name for name, test in self.homogeneity.items() if test.rejects(LEVEL / len(self.homogeneity))]

    def moving_together(self) -> list[tuple[str, str]]:
        """The clearest first."""
        pairs = [pair for pair in self.independence if pair.test.rejects(LEVEL / len(self.independence))]
        return [pair.covariates for pair in sorted(pairs, key=lambda pair: pair.test.p_value or 0.0)]


@dataclass(frozen=True, eq=False)
class Moves:
    """The changes of band between inspections: a column a step, and a row a measurement."""

    band: Ints
    direction: Floats  # 1, 0 or −1
    third: Ints  # which third, by age, of its age range's steps it lies in
    setting: Ints  # the same for steps of like length in one age range
    weights: Floats


def check_movement(fitted: Fitted) -> Movement:
    model, histories, knots = fitted.model, fitted.design.histories, fitted.design.knots
    lives, weights = len(histories.end), histories.weights
    wanted = max(lives * MOST_INSPECTIONS // max(len(histories.age), 1), FEWEST_LIVES)
    if wanted < lives and histories.names:
        sampled = np.random.default_rng(0).permutation(lives) < wanted
        knots, weights = knots.lives(sampled), weights[sampled]

    def moves(covariates: list[Covariate]) -> Moves:
        columns = [histories.names.index(covariate.name) for covariate in covariates]
        return _moves(knots, weights, columns, [covariate.bands for covariate in covariates], model.age_breaks)

    chains = [[model.covariates[position] for position in chain.covariates] for chain in model.chains]
    chains = [chain for chain in chains if not chain[0].attribute]
    homogeneity = {
        covariate.name: _homogeneity(moves(chain), row) for chain in chains for row, covariate in enumerate(chain)
    }
    independence = [
        Pair((one.name, other.name), _independence(moves([one, other])))
        for first, second in combinations(chains, 2)
        for one in first
        for other in second
    ]
    return Movement(homogeneity, independence, round(weights.sum()))


def _moves(knots: Knots, weights: Floats, columns: list[int], bands: list[Floats], breaks: Floats) -> Moves:
    # A blank that was filled in would pass for a reading that did not move.
    steps = steps_of(replace(knots, seen=knots.seen & knots.seen[columns].all(axis=0)), columns)
    before, after = (
        np.array([np.searchsorted(edges, row) for row, edges in zip(readings, bands, strict=True)])
        for readings in (steps.before, steps.after)
    )
    weights = weights[steps.life]
    length = np.log(steps.stop - steps.start) / math.log(LIKE_LENGTHS)
    kind = np.round(length - (median(length, weights) if len(length) else 0.0)).astype(np.int64)
    age_range = np.searchsorted(breaks, steps.start, side="right")
    third = np.zeros_like(age_range)
    for inside in age_range == np.unique(age_range)[:, None]:
        ages = steps.start[inside]
        third[inside] = np.searchsorted(quantile(ages, [1 / 3, 2 / 3], weights[inside]), ages)
    return Moves(before, np.sign(after - before).astype(float), third, _groups(age_range, kind), weights)


def _homogeneity(moves: Moves, row: int) -> HypothesisTest:
    """Are moves up, and moves down, as common in each third of an age range's steps?"""
    directions = [moves.direction[row] == way for way in (1, -1)]
    directions = [moved for moved in directions if moves.weights @ moved >= FEWEST_MOVES]
    if not directions:
        return TOO_FEW
    later = moves.third == np.array([[1], [2]])
    group = _groups(moves.setting, *moves.band)
    return _test([_association(np.array(directions, float), later.astype(float), group, moves.weights)])


def _independence(moves: Moves) -> HypothesisTest:
    """Do the two move together, or does either move according to the band that the other is in?"""
    way, band = moves.direction[:, None], moves.band.astype(float)[:, None]
    # Grouped by age too, or two readings that each follow age would seem to follow each other.
    setting = _groups(moves.setting, moves.third)
    enough = np.abs(moves.direction) @ moves.weights >= FEWEST_MOVES
    parts = [
        _association(way[row], band[1 - row], _groups(setting, moves.band[row]), moves.weights)
        for row in (0, 1)
        if enough[row]
    ]
    if enough.all():
        parts.append(_association(way[0], way[1], _groups(setting, *moves.band), moves.weights))
    return _test(parts)


def _test(parts: list[tuple[float, int]]) -> HypothesisTest:
    freedom = sum(part[1] for part in parts)
    return chi_squared(sum(part[0] for part in parts), freedom) if freedom else TOO_FEW


def _groups(*labels: Ints) -> Ints:
    """A number from 0 for each combination of labels."""
    combined = np.zeros(len(labels[0]), dtype=np.int64)
    for label in labels:
        combined = combined * (np.ptp(label) + 1) + label - label.min() if len(label) else combined
    return (np.cumsum(np.bincount(combined) > 0) - 1)[combined]


def _association(x: Floats, y: Floats, group: Ints, weights: Floats) -> tuple[float, int]:
    """χ² and its degrees of freedom, from the mean and variance of Σ x·y when y is shuffled within each group."""
    sizes = np.bincount(group, weights)

    def centred(rows: Floats) -> tuple[Floats, Floats]:
        rows = np.array([row - (np.bincount(group, weights * row) / sizes)[group] for row in rows])
        return rows, np.array([[np.bincount(group, weights * one * other) for other in rows] for one in rows])

    (x, x_squares), (y, y_squares) = centred(x), centred(y)
    scores = (x * weights @ y.T).ravel()
    variance = np.einsum("abg,cdg->acbd", x_squares / np.maximum(sizes - 1, 1), y_squares)
    values, vectors = np.linalg.eigh(variance.reshape(len(scores), -1))
    kept = values > LEAST_VARIANCE
    return float(((scores @ vectors[:, kept]) ** 2 / values[kept]).sum()), int(kept.sum())
