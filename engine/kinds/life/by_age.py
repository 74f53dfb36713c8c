"""The Weibull fit to the ages alone: the yardstick for a model that reads condition, and what one falls back on.

This is the one module of this kind that other kinds use.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools
from engine.errors import EngineError
from engine.evidence.outliers import Outlier, WeibullEstimates, influential_outliers
from engine.histories import Histories
from engine.histories.usable import can_be_fitted
from engine.kinds.life.distribution import Distribution
from engine.kinds.life.estimate import LifeFit
from engine.kinds.life.fit import fit_family
from engine.kinds.life.lifetimes import lifetimes_in
from engine.kinds.life.predictor import LifeModel, price_life
from engine.options import LongRun, Options

_USUAL_SHAPE = 1.5  # of machine parts, within a factor of e
_PLAUSIBLE_SHAPES = 0.2, 50.0


class Weibull(NamedTuple):
    beta: float
    log_eta: float

    @property
    def mean(self) -> float:
        """η·Γ(1 + 1/β)."""
        return math.exp(min(self.log_eta + math.lgamma(1 + 1 / self.beta), 700.0))


def weibull_by_age(histories: Histories) -> Weibull | None:
    """By maximum likelihood; None where the lives settle none."""
    return _weibull_of(fit) if (fit := _fit(histories)) else None


def weibull_with_prior(histories: Histories) -> Weibull:
    """With the shape drawn toward a weak prior, ln β ~ N(ln 1.5, 1), so that even one failure gives an answer."""
    shape = _USUAL_SHAPE
    if fit := _fit(histories):
        beta = fit.parameters["beta"]
        weight = 1 / (1 + ((fit.standard_errors["beta"] or math.inf) / beta) ** 2)  # of the records, by precision
        shape = float(np.clip(beta**weight * _USUAL_SHAPE ** (1 - weight), *_PLAUSIBLE_SHAPES))
    return _weibull_of(fit_family(lifetimes_in(histories), "weibull", shape))


def rules_by_age(weibull: Weibull | None, options: Options) -> dict[str, LongRun]:
    """How the best age, the best block and running to failure do under that fit; nothing without one."""
    if weibull is None:
        return {}
    life = Distribution("weibull", {"eta": math.exp(min(weibull.log_eta, 700.0)), "beta": weibull.beta})
    options = replace(options, rule="age", between_inspections="continuous")
    try:
        return price_life(LifeModel(life, math.inf), options).alternatives
    except EngineError:
        return {}


def best_age(histories: Histories, options: Options) -> float | None:
    """None where it is best to run to failure, or the lives cannot tell."""
    rules = rules_by_age(weibull_by_age(histories), options)
    return rules["age"].age if rules else None


def influential_by_age(histories: Histories) -> list[Outlier]:
    """For a kind of model with no test of its own: the lives that are influential in this fit."""
    lives = histories.lives(can_be_fitted(histories))

    def estimates(kept: Bools) -> WeibullEstimates | None:
        if (fit := _fit(lives.lives(kept))) is None:
            return None
        table = np.array([(fit.parameters[name], fit.standard_errors[name] or np.inf) for name in ("beta", "eta")])
        return WeibullEstimates(table[:, 0], table[:, 1])

    whole = estimates(np.ones(len(lives.end), dtype=bool))
    return influential_outliers(lives, whole, estimates) if whole else []


def _fit(histories: Histories) -> LifeFit | None:
    try:
        return fit_family(lifetimes_in(histories), "weibull")
    except EngineError:
        return None


def _weibull_of(fit: LifeFit) -> Weibull:
    return Weibull(fit.parameters["beta"], math.log(fit.parameters["eta"]))
