"""Stage 4, from values to records: a converter for each kind of file, writing to a spool on disk."""
