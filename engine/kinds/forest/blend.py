"""How far the trees are believed against age alone, settled on predictions for assets that they had not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from engine.arrays import Bools, Floats
from engine.kinds.forest.landmarks import STEPS
from engine.kinds.forest.life import LOG_HAZARDS

EVEN_ODDS = 2.5  # the gain in log-likelihood at which the trees get half the weight; chance gives it once in 80 fleets
_TRUST_SLOPE = 2.0  # the log odds of trust for each further unit of gain
_LEAST_TRUST = 0.1  # with less, the model goes by age alone
_PRIOR_PRECISION = 2.0  # of each correction about 0; higher leaves the trees' own hazards more nearly as they are
_MIXTURES = np.linspace(0.0, 0.95, 20)  # the trees' shares that are tried; age keeps some, so that no hazard is 0
_NEWTON_STEPS, _LONGEST_MOVE, _SETTLED = 20, 1 / 3, 0.01  # a move is shortened, since the hazard is exponential in it
_STEPS_ALIKE = 4  # one failure shows in every step, so about this many steps are taken to tell as much as one
_KNOTS = 0, 3, 8, STEPS - 1  # closer in the first steps, on which decisions rest
_HATS = np.array([np.interp(np.arange(STEPS), _KNOTS, unit) for unit in np.eye(len(_KNOTS))])


@dataclass(frozen=True, eq=False)
class Blend:
    """ln h = a + trust·(f − a + c₀ + c₁(f − m) + c₂(a − m)) in each step.

    f is the trees' ln h, a that of age alone and m the fleet's mean. Each c runs in straight lines between the steps
    of _KNOTS. They mend a forest that is too sure or too timid.
    """

    trust: float
    mean: Floats
    corrections: Floats  # c₀, c₁ and c₂ at each knot

    def log_hazards(self, by_trees: Floats, by_age: Floats) -> Floats:
        level, of_trees, of_age = self.corrections.reshape(3, -1) @ _HATS
        corrected = by_trees + level + of_trees * (by_trees - self.mean) + of_age * (by_age - self.mean)
        return np.asarray(np.clip(by_age + self.trust * (corrected - by_age), *LOG_HAZARDS))


def gain_over_age(by_trees: Floats, by_age: Floats, failing: Bools, weight: Floats) -> float:
    """What the best mixture of the two adds to the log-likelihood Σ(failing·ln H − H) of age alone.

    Each H is the cumulative hazard from an inspection to the next. These spans do not overlap, so each failure counts
    once, however many inspections its life had.
    """
    mixtures = (by_age + share * (by_trees - by_age) for share in _MIXTURES)
    scores = [weight[failing] @ np.log(mixture[failing]) - weight @ mixture for mixture in mixtures]
    return float(max(scores) - scores[0])


def fit_blend(by_trees: Floats, by_age: Floats, failing: Floats, worked: Floats, failures: float, gain: float) -> Blend:
    """Poisson regression of the weighted failures in each step on the weighted shares worked, with a normal prior."""
    mean = np.log((failing.sum(axis=0) + 0.5) / (worked.sum(axis=0) + 0.5))
    trust, corrections = float(expit(_TRUST_SLOPE * (gain - EVEN_ODDS))), np.zeros(3 * len(_KNOTS))
    if trust < _LEAST_TRUST:
        return Blend(0.0, mean, corrections)
    cells = row, step = np.nonzero(worked)
    weight = (failures / np.maximum(failing.sum(axis=0), failures) / _STEPS_ALIKE)[step]
    terms = np.array([np.ones(len(row)), by_trees[cells] - mean[step], by_age[cells] - mean[step]])
    design = (terms[:, None] * _HATS[:, step]).reshape(len(corrections), -1)
    seen, offset = weight * failing[cells], weight * worked[cells] * np.exp(by_trees[cells])
    for _ in range(_NEWTON_STEPS):
        expected = offset * np.exp(corrections @ design)
        information = (design * expected) @ design.T + _PRIOR_PRECISION * np.eye(len(corrections))
        move = np.linalg.solve(information, design @ (seen - expected) - _PRIOR_PRECISION * corrections)
        corrections += move / max(1.0, np.abs(move).max() / _LONGEST_MOVE)
        if np.abs(move).max() < _SETTLED:
            break
    return Blend(trust, mean, corrections)
