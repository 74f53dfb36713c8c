"""Each asset's place on the worklist: when it is due, and what has been done about it. Kept in step with its advice."""
