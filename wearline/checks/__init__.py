"""The data check: faults in a fleet's records, each with its effect on a fit and its cure."""
