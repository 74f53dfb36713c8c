"""The Weibull proportional hazards model, fitted by maximum likelihood."""

from engine.hazard.fit import WeibullFit, fit_intervals, fit_weibull_phm

__all__ = ["WeibullFit", "fit_intervals", "fit_weibull_phm"]
