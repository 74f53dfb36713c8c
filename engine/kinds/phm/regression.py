"""The parts that the intensity kind reuses: its model is the same regression, on another time scale."""

from engine.kinds.phm.evidence.readings import Readings, describe_readings
from engine.kinds.phm.evidence.verdict import on_outliers
from engine.kinds.phm.fitting import Design, Specification, Term, design_of
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy.minimal_repair import repair_minimally
from engine.kinds.phm.selection import Selection
from engine.kinds.phm.selection.selecting import select_on_clock

__all__ = [
    "Design",
    "Model",
    "Readings",
    "Selection",
    "Specification",
    "Term",
    "describe_readings",
    "design_of",
    "on_outliers",
    "repair_minimally",
    "select_on_clock",
]
