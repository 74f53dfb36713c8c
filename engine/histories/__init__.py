"""Lives and their inspections, and the intervals that a likelihood is summed over."""

from engine.histories.histories import Histories
from engine.histories.intervals import Interpolation, Intervals, intervals_of
from engine.histories.knots import Knots, knots_of
from engine.histories.usable import usable_lives

__all__ = ["Histories", "Interpolation", "Intervals", "Knots", "intervals_of", "knots_of", "usable_lives"]
