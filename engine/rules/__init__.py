"""When to replace, and what each rule costs in the long run. Nothing here knows a kind of model."""
