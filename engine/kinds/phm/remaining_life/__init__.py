"""How long a component lasts if it is left alone: from new, and from any age and readings."""
