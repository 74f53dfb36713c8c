"""Wearline with no server. Each fleet has a database of its own in memory, on which the service's own jobs run."""

from wearline.core.errors import Conflict, Invalid, NotFound, Refusal, TooLarge
from wearline.library.fleets import Fleet, load, load_model
from wearline.library.models import Analysis, Model, Policy
from wearline.library.results import Advice, Backtest, Forecast, Result

__all__ = [
    "Advice",
    "Analysis",
    "Backtest",
    "Conflict",
    "Fleet",
    "Forecast",
    "Invalid",
    "Model",
    "NotFound",
    "Policy",
    "Refusal",
    "Result",
    "TooLarge",
    "load",
    "load_model",
]
