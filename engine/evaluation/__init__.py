"""Policies replayed on the lives on record: their costs, their accuracy, and the choice among them."""
