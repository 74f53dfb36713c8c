"""Replacement rules on a proportional hazards model: their long-run costs, the best of each, and their advice."""

from engine.options import Options
from engine.policy.adviser import HazardAdviser, warning_level
from engine.policy.optimisation import optimise, solve
from engine.policy.results import Policy, Solution

__all__ = ["HazardAdviser", "Options", "Policy", "Solution", "optimise", "solve", "warning_level"]
