"""Survival trees on age, attributes, and each reading's level, change and recent past."""
