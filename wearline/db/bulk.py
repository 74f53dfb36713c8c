"""Bulk inserts: `COPY` on PostgreSQL, and `executemany` on SQLite."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, cast

import psycopg
from sqlalchemy import JSON, Connection, CursorResult, Executable, Table, bindparam, column, func, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from wearline.db.database import Base
from wearline.db.sql import is_postgresql

MANY_ROWS = 5_000
_HAS_REPEATS = "has_repeats"


def date_text(date: datetime | None) -> str | None:
    """A date as SQLAlchemy writes it to SQLite, a form that PostgreSQL reads too."""
    return date.isoformat(" ", "microseconds") if date else None


def insert_new(
    session: Session, table: type[Base], columns: Sequence[str], rows: list[tuple[Any, ...]], shared: dict[str, Any]
) -> int:
    """Insert, in order, the rows that break no unique constraint, and count them. JSON and dates come as text.

    `shared` holds further columns, which have one value for all rows.
    """
    if not rows:
        return 0
    connection, name = session.connection(), table.__tablename__
    listed = ", ".join(columns)
    target = f"{name} ({listed}, {', '.join(shared)})"
    if not is_postgresql(session):
        values = tuple(date_text(each) if isinstance(each, datetime) else each for each in shared.values())
        statement = (
            f"INSERT INTO {target} VALUES ({','.join('?' * (len(columns) + len(shared)))}) ON CONFLICT DO NOTHING"
        )
        return connection.exec_driver_sql(statement, [row + values for row in rows]).rowcount
    # Most files hold nothing that is stored already. Once one does, the rest of it likely does too.
    if not session.info.get(_HAS_REPEATS):
        try:
            with connection.begin_nested():
                values = tuple(map(str, shared.values()))
                _copy(connection, target, (row + values for row in rows))
            return len(rows)
        except psycopg.errors.UniqueViolation:
            session.info[_HAS_REPEATS] = True
    # COPY cannot skip a conflict, so it fills a table that nothing else can see.
    connection.exec_driver_sql(
        f"CREATE TEMPORARY TABLE IF NOT EXISTS new_{name} ON COMMIT DROP AS SELECT {listed} FROM {name} WITH NO DATA"
    )
    _copy(connection, f"new_{name}", rows)
    statement = f"INSERT INTO {target} SELECT *{', %s' * len(shared)} FROM new_{name} ON CONFLICT DO NOTHING"
    count = connection.exec_driver_sql(statement, tuple(shared.values())).rowcount
    connection.exec_driver_sql(f"TRUNCATE new_{name}")
    return count


def _copy(connection: Connection, target: str, rows: Iterable[tuple[Any, ...]]) -> None:
    statement = f"COPY {target} FROM STDIN"
    try:
        with connection.connection.cursor() as cursor, cursor.copy(statement) as copy:  # type: ignore[attr-defined]
            for row in rows:
                copy.write_row(row)
    except psycopg.OperationalError as error:  # as SQLAlchemy would raise it, for those who wait out a lost server
        raise OperationalError(statement, None, error) from error


class BulkInsert:
    """An INSERT of any number of rows, built once. PostgreSQL gets them as one JSON parameter: its driver would spend
    more on a parameter for each value than the server does on the row.

    `columns` are parted by spaces. With `replacing`, a row whose primary key is taken overwrites those columns.
    With `skipping`, a row that would break a unique constraint is left out.
    """

    def __init__(
        self,
        of: type[Base],
        columns: str,
        *,
        replacing: bool = False,
        skipping: bool = False,
        returning: Sequence[str] = (),
    ) -> None:
        table, names = cast(Table, of.__table__), columns.split()
        given = func.json_to_recordset(bindparam("rows", type_=JSON))
        rows = given.table_valued(*(column(name, table.c[name].type) for name in names)).render_derived(with_types=True)

        def completed(insert: Any) -> Executable:
            if replacing:
                replaced = {name: insert.excluded[name] for name in names if not table.c[name].primary_key}
                insert = insert.on_conflict_do_update(index_elements=table.primary_key, set_=replaced)
            elif skipping:
                insert = insert.on_conflict_do_nothing()
            return cast(Executable, insert.returning(*(table.c[name] for name in returning)) if returning else insert)

        self._postgresql = completed(postgresql.insert(table).from_select(names, select(rows)))
        self._sqlite = completed(sqlite.insert(table))

    def run(self, session: Session, rows: list[dict[str, Any]]) -> CursorResult[*tuple[Any, ...]]:
        if is_postgresql(session):
            return session.connection().execute(self._postgresql, {"rows": rows})
        return session.connection().execute(self._sqlite, rows)


def update_statistics(session: Session, tables: Sequence[type[Base]]) -> None:
    """ANALYZE after a bulk insert. PostgreSQL's own would take minutes to come, with whole-table scans until then."""
    if is_postgresql(session):
        # Its lock lasts until the commit, so two imports must not wait for each other's.
        session.connection().exec_driver_sql(
            f"ANALYZE (SKIP_LOCKED) {', '.join(each.__tablename__ for each in tables)}"
        )
