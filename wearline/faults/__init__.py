"""Faults in one asset's records. The data check lists them all, and a fit names those that bear on it."""
