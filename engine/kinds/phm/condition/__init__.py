"""How readings move: their bands, the transitions between bands, and the routine that advances them."""
