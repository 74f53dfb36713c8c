"""What a fleet will need, from its current advice."""
