"""How many failures a model expects in the records, to set beside those that they hold."""

import numpy as np

from engine.kinds.phm.condition.advance import log_baseline_increment
from engine.kinds.phm.fitting import Design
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
