"""Repairable systems: trend, intensity models, their comparison, and advice from residual life."""
