"""Replacement rules on a proportional hazards model, priced by the papers' exact recursion."""

from engine.kinds.phm.policy.optimisation import optimise, solve
from engine.kinds.phm.policy.results import Solution, TabulatedSolution
from engine.kinds.phm.policy.rule import hazard_policy, warning_level

__all__ = ["Solution", "TabulatedSolution", "hazard_policy", "optimise", "solve", "warning_level"]
