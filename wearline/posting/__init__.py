"""Changes to single records, each followed at once by the advice that it leads to."""
