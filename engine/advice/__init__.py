"""From a life's records to "replace" or "don't replace", in the same way for every kind of model."""
