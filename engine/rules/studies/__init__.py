"""Studies that optimise a policy again under other inspection intervals or costs."""
