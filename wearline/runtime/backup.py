"""Backup and restore. A backup is a SQLite database whatever it was taken from, so restoring the embedded database
into PostgreSQL is the same step as restoring any backup."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Table, func, insert, select
from sqlalchemy.orm import Session

from wearline.advice.feed import skip_lost_positions
from wearline.core.disk import full_disk
from wearline.core.errors import Conflict, Invalid
from wearline.core.settings import Settings
from wearline.db import schema
from wearline.db.database import SQLITE_FILE, Database
from wearline.db.ids import last_id, past_all_given, skip_ids
from wearline.tables import metadata

_TABLES_WITH_IDS = [table.name for table in metadata.sorted_tables if table.autoincrement_column is not None]


def back_up(database: Database, file: Path) -> dict[str, int]:
    """One consistent snapshot, taken while the service runs, and then checked. Returns the rows of each table."""
    if file.exists():
        raise Conflict("file_exists", f"{file} exists already. Choose another name.")
    if not file.parent.is_dir():
        raise Invalid("no_folder", f"There is no folder {file.parent}. Create it first.")
    schema.require_current(database)
    # Built beside its place and then moved, so that a file of this name is always a whole backup.
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        unfinished = Path(folder) / SQLITE_FILE
        with _opened(Path(folder)) as copy, database.read() as reading, copy.write() as writing:
            counts = _copy(reading, writing)
        with closing(sqlite3.connect(unfinished)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")  # one file, readable where nothing can be written
        try:
            with _read_only(unfinished) as written:
                _check_integrity(written)
                _check_counts(counts, {t: written.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t in counts})
        except sqlite3.DatabaseError as error:
            raise Conflict("copy_failed", f"The copy is damaged, and was not kept: {error}. Check the disk.") from None
        unfinished.chmod(0o600)
        unfinished.rename(file)
    _flush_folder(file.parent)
    return counts


def restore(database: Database, file: Path) -> dict[str, int]:
    """Fill an empty database from a backup. One from an earlier version is upgraded on a copy, and not changed."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with _read_only(file) as original, closing(sqlite3.connect(Path(folder) / SQLITE_FILE)) as copy:
                original.execute("SELECT version_num, (SELECT count(*) FROM fleets) FROM alembic_version")
                original.backup(copy)
                _check_integrity(copy)
        except sqlite3.DatabaseError as error:
            raise full_disk(error) or Invalid(
                "not_a_backup",
                f"{file} is not a Wearline backup or database, or is not whole: {error}. "
                f"A database that was not stopped cleanly needs {file.name}-wal beside it.",
            ) from None
        with _opened(Path(folder)) as source:
            schema.migrate(database)
            with source.read() as reading, database.write() as writing:
                counts = _copy(reading, writing)
                _check_counts(counts, _count_rows(writing))
                _skip_lost_ids(writing.connection())
                skip_lost_positions(writing)
    return counts


@contextmanager
def _opened(folder: Path) -> Iterator[Database]:
    with Database(Settings(database_url=None, data_dir=folder)) as database:
        schema.migrate(database)
        yield database


def _read_only(file: Path) -> closing[sqlite3.Connection]:
    file = file.resolve()
    # With no log beside it the file is all there is, and SQLite need not write in its folder.
    has_log = any(Path(f"{file}-{log}").exists() for log in ("wal", "journal"))
    return closing(sqlite3.connect(f"{file.as_uri()}?{'mode=ro' if has_log else 'immutable=1'}", uri=True))


def _copy(source: Session, target: Session) -> dict[str, int]:
    """Copy the rows and the counters of ids. Returns the rows of each table, as the source counts them."""
    if any(target.scalar(select(1).select_from(table).limit(1)) for table in metadata.sorted_tables):
        raise Conflict("database_not_empty", "The database is not empty. Restore into a new one, before any start.")
    for table in metadata.sorted_tables:
        _copy_table(table, source.connection(), target.connection())
    for name in _TABLES_WITH_IDS:
        skip_ids(target.connection(), name, last_id(source.connection(), name))
    return _count_rows(source)


def _copy_table(table: Table, source: Connection, target: Connection) -> None:
    # A table of blobs is taken a few rows at a time.
    size = 4 if any(column.type.python_type is bytes for column in table.columns) else 5_000
    rows = source.execute(select(table).order_by(*table.primary_key), execution_options={"yield_per": size})
    for chunk in rows.mappings().partitions(size):
        target.execute(insert(table), [dict(row) for row in chunk])


def _skip_lost_ids(connection: Connection) -> None:
    """Clients still hold the ids given out after the backup, and take the highest recommendation for the newest."""
    for name in _TABLES_WITH_IDS:
        skip_ids(connection, name, past_all_given(last_id(connection, name)))


def _count_rows(session: Session) -> dict[str, int]:
    return {
        table.name: session.execute(select(func.count()).select_from(table)).scalar_one()
        for table in metadata.sorted_tables
    }


def _check_counts(expected: dict[str, int], found: dict[str, int]) -> None:
    for name, rows in expected.items():
        if found[name] != rows:
            raise Conflict("copy_failed", f"The copy has {found[name]:,} of {rows:,} {name}, and was not kept.")


def _check_integrity(connection: sqlite3.Connection) -> None:
    [verdict] = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))
    if orphan := connection.execute("PRAGMA foreign_key_check").fetchone():
        table, _, parent, _ = orphan
        raise sqlite3.DatabaseError(f"a row of {table} belongs to {parent} that are missing")


def _flush_folder(folder: Path) -> None:
    """SQLite has flushed the file, but its new name would not yet outlast a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
