"""Backup and restore. A backup is a SQLite database whatever it was taken from, so restoring the embedded database
into PostgreSQL is the same step as restoring any backup."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Table, func, insert, select

from wearline.core.errors import Conflict, Invalid
from wearline.core.settings import Settings
from wearline.db import schema
from wearline.db.database import Database
from wearline.tables import metadata


def back_up(database: Database, file: Path) -> dict[str, int]:
    """One consistent snapshot, taken while the service runs. Returns the rows of each table."""
    if file.exists():
        raise Conflict("file_exists", f"{file} exists already. Choose another name.")
    schema.require_current(database)
    # Built beside its place and then moved, so that a file of this name is always a whole backup.
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        unfinished = Path(folder) / "backup.db"
        with _opened(unfinished) as copy:
            counts = _copy(database, copy)
        with closing(sqlite3.connect(unfinished)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")  # one file, readable where nothing can be written
        unfinished.chmod(0o600)
        unfinished.rename(file)
    return counts


def restore(database: Database, file: Path) -> dict[str, int]:
    """Fill an empty database from a backup. One from an earlier version is upgraded on a copy, and not changed."""
    with tempfile.TemporaryDirectory() as folder:
        upgraded = Path(folder) / "backup.db"
        try:
            with (
                closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as original,
                closing(sqlite3.connect(upgraded)) as copy,
            ):
                original.execute("SELECT version_num, (SELECT count(*) FROM fleets) FROM alembic_version")
                original.backup(copy)
        except sqlite3.DatabaseError as error:
            raise Invalid("not_a_backup", f"{file} is not a Wearline backup or database: {error}.") from None
        with _opened(upgraded) as source:
            schema.migrate(database)
            return _copy(source, database)


@contextmanager
def _opened(file: Path) -> Iterator[Database]:
    database = Database(Settings(database_url=f"sqlite:///{file}"))
    try:
        schema.migrate(database)
        yield database
    finally:
        database.engine.dispose()


def _copy(source: Database, target: Database) -> dict[str, int]:
    with source.read() as reading, target.write() as writing:
        if any(writing.scalar(select(1).select_from(table).limit(1)) for table in metadata.sorted_tables):
            raise Conflict("database_not_empty", "The database is not empty. Restore into a new one, before any start.")
        return {
            table.name: _copy_table(table, reading.connection(), writing.connection())
            for table in metadata.sorted_tables
        }


def _copy_table(table: Table, source: Connection, target: Connection) -> int:
    # A table of blobs is taken a few rows at a time.
    size = 4 if any(column.type.python_type is bytes for column in table.columns) else 5_000
    rows = source.execute(select(table).order_by(*table.primary_key), execution_options={"yield_per": size})
    count = 0
    for chunk in rows.mappings().partitions(size):
        target.execute(insert(table), [dict(row) for row in chunk])
        count += len(chunk)
    if count and target.dialect.name == "postgresql" and (serial := table.autoincrement_column) is not None:
        target.execute(select(func.setval(func.pg_get_serial_sequence(table.name, serial.name), func.max(serial))))
    return count
