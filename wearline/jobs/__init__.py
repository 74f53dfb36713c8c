"""Long work. The row is the truth; a message only says which row to look at."""
