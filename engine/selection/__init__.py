"""Choosing a model's covariates from all that a fleet records."""

from engine.selection.results import Selection, Step
from engine.selection.selecting import select

__all__ = ["Selection", "Step", "select"]
