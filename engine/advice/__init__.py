"""From a life's records to "replace" or "don't replace", in the same way for every kind of model."""

from engine.advice.adviser import Adviser, Decisions, Endings, States, WarningLine
from engine.advice.figures import BATCH, Figures, figures_of, life_figures
from engine.advice.readings import WITHHOLDING, Prepared, prepare

__all__ = [
    "BATCH",
    "WITHHOLDING",
    "Adviser",
    "Decisions",
    "Endings",
    "Figures",
    "Prepared",
    "States",
    "WarningLine",
    "figures_of",
    "life_figures",
    "prepare",
]
