"""The database, alike on SQLite and PostgreSQL: connections, transactions and the schema."""
