"""Stage 2, from rows to named columns: which sheet and header to use, and what each column holds."""
