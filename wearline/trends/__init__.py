"""Whether lives change as an asset ages, which decides the kind of model to fit."""
