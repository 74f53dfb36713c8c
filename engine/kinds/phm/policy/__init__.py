"""Replacement rules on a proportional hazards model: their long-run costs, the best of each, and their advice."""

from engine.kinds.phm.policy.adviser import HazardAdviser, warning_level
from engine.kinds.phm.policy.optimisation import optimise, solve
from engine.kinds.phm.policy.results import Policy, Solution

__all__ = ["HazardAdviser", "Policy", "Solution", "optimise", "solve", "warning_level"]
