"""Life-data analysis: a distribution of the age at failure, fitted to the ages alone."""

from engine.kinds.life.estimate import Bounded, LifeFit, Ranked
from engine.kinds.life.ranking import fit_life

__all__ = ["Bounded", "LifeFit", "Ranked", "fit_life"]
