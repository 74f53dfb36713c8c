"""Stage 3, from cells to values: one pass settles decimal marks and date order, and a second parses each cell."""
