"""Analyses: every candidate policy is tried on lives that it has not seen, and the best is made ready to activate.

`analysis.py` is the whole of it as one function, with no database. `starting.py`, `reading.py`, `stored.py` and
`jobs.py` run that function as a job.
"""
