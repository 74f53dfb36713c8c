"""Whether a model expects as many failures, and as long a life, as the records show."""

import math
from dataclasses import replace

import numpy as np

from engine.errors import EngineError
from engine.kinds.phm.condition.advance import log_baseline_increment
from engine.kinds.phm.fitting import Design
from engine.kinds.phm.hazard import fit_intervals
from engine.kinds.phm.model import Model


def expected_failures(model: Model, design: Design) -> float:
    """Σ exp(γ·z)·(H₀(stop) − H₀(start)): the model's cumulative hazard over all the intervals in service."""
    intervals = design.intervals
    gamma = np.zeros(len(design.names))
    offset = 0.0
    for covariate in model.covariates:
        columns = design.columns[covariate.name]
        if covariate.levels:  # the design compares each level with its commonest, which need not be the model's
            effects = dict(zip(covariate.levels, covariate.gamma * covariate.values, strict=True))
            base, *others = (effects.get(level, 0.0) for level in design.levels.get(covariate.name, [""]))
            offset += base
            gamma[columns] = np.array(others) - base if others else 0.0
        else:
            gamma[columns] = covariate.gamma
    log_baseline = log_baseline_increment(model, intervals.start, intervals.stop - intervals.start)
    return float(intervals.weights @ np.exp(np.minimum(log_baseline + intervals.covariates @ gamma + offset, 300.0)))


def mean_life_by_age(design: Design) -> float | None:
    """The mean life η·Γ(1 + 1/β) of a plain Weibull fit to the same lives, which needs no bands or transitions."""
    intervals = replace(design.intervals, covariates=np.empty((len(design.life), 0)))
    try:
        fit = fit_intervals(intervals, [])
    except EngineError:
        return None
    return math.exp(min(fit.log_eta + math.lgamma(1 + 1 / fit.beta), 700.0))
