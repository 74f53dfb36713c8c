"""Replacement rules: their long-run costs, the best of each kind, and the advice that they give."""

from engine.options import Options
from engine.policy.advice import Advice, advise, prognose, warning_level
from engine.policy.optimisation import optimise, solve
from engine.policy.results import LongRun, Policy, Solution

__all__ = [
    "Advice",
    "LongRun",
    "Options",
    "Policy",
    "Solution",
    "advise",
    "optimise",
    "prognose",
    "solve",
    "warning_level",
]
