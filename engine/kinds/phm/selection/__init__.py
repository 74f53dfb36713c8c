"""Choosing a model's covariates from all that a fleet records."""

from engine.kinds.phm.selection.selecting import select
from engine.kinds.phm.selection.trials import Selection, Step

__all__ = ["Selection", "Step", "select"]
