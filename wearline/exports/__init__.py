"""A fleet's records and advice as files."""
