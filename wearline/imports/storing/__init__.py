"""Stage 5, from the spool to the database, under the fleet's exclusive lock; and undoing that."""
