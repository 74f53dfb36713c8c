"""Covariates worked out from the readings by a small expression language."""

from engine.derived.columns import derive, require_defined
from engine.derived.language import names_in

__all__ = ["derive", "names_in", "require_defined"]
