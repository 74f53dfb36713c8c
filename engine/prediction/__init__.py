"""From a life's records to the distribution of its remaining life, in the same way for every kind of model."""
