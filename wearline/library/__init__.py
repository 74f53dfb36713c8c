"""Wearline with no server. Each fleet has a database of its own in memory, on which the service's own jobs run."""
