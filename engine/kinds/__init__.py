"""The kinds of model, a folder each. pyproject.toml names the two modules through which one may use another."""
