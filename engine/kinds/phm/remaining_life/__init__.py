"""The life of a component without preventive replacement: from new, and from any age and readings."""
