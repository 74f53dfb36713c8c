"""Tests of a fitted model and of the records, and the verdict on a model. Any kind may use them."""
