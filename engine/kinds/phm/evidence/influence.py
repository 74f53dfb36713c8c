"""Single records that are influential in a proportional hazards fit."""

import numpy as np

from engine.arrays import Bools
from engine.errors import EngineError
from engine.evidence.outliers import Outlier, WeibullEstimates, influential_outliers
from engine.kinds.phm.fitting import Design
from engine.kinds.phm.hazard import WeibullFit, fit_intervals


def influential_in_hazard(design: Design, fit: WeibullFit) -> list[Outlier]:
    def estimates(found: WeibullFit) -> WeibullEstimates:
        errors = np.sqrt(found.covariance.diagonal())
        errors[0] = np.inf if fit.shape_is_fixed else errors[0]
        return WeibullEstimates(np.array([found.beta, found.eta, *found.gamma]), errors, design.names)

    def refit(kept: Bools) -> WeibullEstimates | None:
        shape = fit.beta if fit.shape_is_fixed else None
        try:
            return estimates(fit_intervals(design.intervals.rows(kept[design.life]), design.names, shape, firth=False))
        except EngineError:
            return None

    numeric = [name for name in design.columns if name not in design.levels]
    return influential_outliers(design.histories, estimates(fit), refit, numeric)
