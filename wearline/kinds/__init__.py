"""The kinds of model: one interface, a registry, and a folder a kind."""
