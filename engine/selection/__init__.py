"""Choosing a model's covariates from all that a fleet records."""

from engine.selection.selecting import select
from engine.selection.trials import Selection, Step

__all__ = ["Selection", "Step", "select"]
