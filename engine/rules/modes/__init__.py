"""One component that can fail in several modes, each with a model of its own: a marginal analysis."""
