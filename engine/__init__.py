"""The mathematics of condition-based replacement: arrays in, frozen dataclasses out.

The names in `__all__` are the public library. The modules below them may change.
"""

from engine.errors import Caveat, EngineError
from engine.kinds.life import LifeFit, fit_life
from engine.kinds.phm.hazard import WeibullFit, fit_weibull_phm

__all__ = [
    "Caveat",
    "EngineError",
    "LifeFit",
    "WeibullFit",
    "fit_life",
    "fit_weibull_phm",
]
