"""Models: how age and condition drive the risk of failure, and how condition moves."""
