"""Covariates worked out from the readings by a small expression language."""

from engine.histories.derived.columns import derive, require_defined
from engine.histories.derived.language import names_in

__all__ = ["derive", "names_in", "require_defined"]
