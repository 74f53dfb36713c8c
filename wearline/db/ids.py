"""The counters that ids come from. They only ever rise, through backups and restores too."""

import time

from sqlalchemy import Connection, text

_START_OF_2026 = 1_767_225_600
_LEAP_WITHOUT_CLOCK = 10**9


def past_all_given(highest_known: int = 0) -> int:
    """A number to count on from, above even those that were given out after a backup and lost with the database.

    It is the microseconds since 2026 began: no counter rises as fast, so it is also above the numbers that followed
    any earlier restore. It keeps to a spreadsheet's 15 digits until 2057, and to JSON's 2^53 for three centuries.
    """
    now = time.time_ns() // 1_000 - _START_OF_2026 * 10**6
    return now if now > highest_known else highest_known + _LEAP_WITHOUT_CLOCK


def last_id(connection: Connection, table: str) -> int:
    """The highest id that the table has given out, whether or not its row is still there."""
    if connection.dialect.name == "postgresql":
        query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, 'id'))"
    else:
        query = "SELECT seq FROM sqlite_sequence WHERE name = :table"
    return connection.scalar(text(query), {"table": table}) or 0


def skip_ids(connection: Connection, table: str, through: int) -> None:
    """Make the table's next id higher than `through`."""
    if through <= last_id(connection, table):
        return
    values = {"table": table, "last": through}
    if connection.dialect.name == "postgresql":
        connection.execute(text("SELECT setval(pg_get_serial_sequence(:table, 'id'), :last)"), values)
    else:
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), values)
        connection.execute(text("INSERT INTO sqlite_sequence (name, seq) VALUES (:table, :last)"), values)
