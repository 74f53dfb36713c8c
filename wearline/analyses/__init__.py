"""Analyses: every candidate policy is tried on lives that it has not seen, and the best is made ready to activate."""
