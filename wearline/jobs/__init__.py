"""Background jobs. A job's state is its database row; a broker's message only says which row to look at."""
