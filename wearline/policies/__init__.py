"""Policies: a model and costs, optimised into a rule."""
