"""The evidence for a policy: a replay of the records, and the uncertainty of its cost."""
