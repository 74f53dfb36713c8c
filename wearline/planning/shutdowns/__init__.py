"""Which components to replace at a shutdown, across fleets and within a budget."""
