"""Opportunistic replacement: what to replace while an asset is stopped for another of its components."""
