"""Recommendations: the active policy's answer for each asset, kept current as records arrive."""
