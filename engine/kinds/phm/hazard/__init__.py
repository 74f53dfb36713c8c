"""The Weibull proportional hazards model, fitted by maximum likelihood."""

from engine.kinds.phm.hazard.fit import WeibullFit, fit_intervals, fit_weibull_phm

__all__ = ["WeibullFit", "fit_intervals", "fit_weibull_phm"]
