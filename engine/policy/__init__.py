"""Replacement rules: their long-run costs, the best of each kind, and the advice that they give."""

from engine.policy.advice import Advice, advise, prognose, warning_level
from engine.policy.optimisation import optimise, solve
from engine.policy.options import Options
from engine.policy.results import Outcome, Policy, Solution

__all__ = [
    "Advice",
    "Options",
    "Outcome",
    "Policy",
    "Solution",
    "advise",
    "optimise",
    "prognose",
    "solve",
    "warning_level",
]
