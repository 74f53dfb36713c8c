"""Lives and their inspections, and the intervals that a likelihood is summed over."""

from engine.histories.histories import Histories

__all__ = ["Histories"]
