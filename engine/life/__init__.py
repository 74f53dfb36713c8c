"""Life-data analysis: a distribution of the age at failure, fitted to the ages alone."""

from engine.life.estimate import Bounded, LifeFit, Ranked
from engine.life.ranking import fit_life

__all__ = ["Bounded", "LifeFit", "Ranked", "fit_life"]
