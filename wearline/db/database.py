"""Connections and transactions, alike on SQLite and PostgreSQL."""

import gc
import logging
import sqlite3
import traceback
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

import orjson
import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import DeclarativeBase, Session

from wearline.core.errors import Invalid, NotFound
from wearline.core.settings import Settings
from wearline.db.sql import to_json

log = logging.getLogger(__name__)

SQLITE_FILE = "wearline.db"
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
# Every query here follows an index. The planner cannot see a table grow within one transaction, and would go on
# scanning it whole as if it were small; and compiling a query takes longer than any of these runs.
_PLANNER_SETTINGS = "SET {scope} enable_seqscan = off; SET {scope} jit = off"

# Cursors and corrections refer to ids, so SQLite must never give one out twice.
NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


class Base(DeclarativeBase):
    metadata = sa.MetaData(
        naming_convention={
            "pk": "%(table_name)s_pk",
            "fk": "%(table_name)s_%(column_0_N_name)s_fk",
            "uq": "%(table_name)s_%(column_0_N_name)s_uq",
            "ix": "%(table_name)s_%(column_0_N_name)s_ix",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        int: sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
        float: sa.Double(),
        str: sa.Text(),
        dict[str, Any]: sa.JSON(none_as_null=True),
        list[Any]: sa.JSON(none_as_null=True),
    }


class Broker(Protocol):
    def announce(self, job_id: int, lane: str) -> None:
        """Tell the workers of a job whose row is committed."""

    def backlog(self, lane: str) -> int | None:
        """How many messages wait in a lane. None while the broker is away."""


class Database:
    def __init__(self, settings: Settings, broker: Broker | None = None) -> None:
        self.settings = settings
        self.engine = _connect(settings)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self.broker = broker
        # A reader sees one snapshot, so that events and inspections agree.
        self._reader = (
            self.engine.execution_options(reading=True)
            if self.is_sqlite
            else self.engine.execution_options(isolation_level="REPEATABLE READ")
        )
        self._autocommit = (
            self._reader if self.is_sqlite else self.engine.execution_options(isolation_level="AUTOCOMMIT")
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Close the connections, and leave SQLite's file whole."""
        self.engine.dispose()
        if self.is_sqlite:
            if error:  # a query that was cut short holds the log back for as long as its cursor lives
                traceback.clear_frames(error.__traceback__)
                gc.collect()
            _checkpoint(Path(str(self.engine.url.database)).resolve())

    def look_up(self, query: sa.Executable, parameters: dict[str, Any]) -> sa.Row[*tuple[Any, ...]] | None:
        """Read one row outside a transaction, which saves two round trips on PostgreSQL."""
        with self._autocommit.connect() as connection:
            return connection.execute(query, parameters).one_or_none()

    def session(self, *, writing: bool) -> Session:
        """A session that takes no connection, and no lock, before its first statement."""
        info = {"root_path": self.settings.root_path}
        return Session(self.engine if writing else self._reader, expire_on_commit=False, info=info)

    def commit(self, session: Session) -> None:
        """Commit, and then announce the session's new jobs, whose rows the workers can now see."""
        session.commit()
        for job_id, lane in session.info.pop("jobs", ()):
            if self.broker:
                self.broker.announce(job_id, lane)

    def read(self) -> Session:
        return self.session(writing=False)

    @contextmanager
    def write(self) -> Iterator[Session]:
        with self.session(writing=True) as session:
            yield session
            self.commit(session)


def root_path_in(session: Session | None) -> str:
    """The sub-path that the service is under, for the addresses in answers and webhooks."""
    return str(session.info.get("root_path", "")) if session else ""


def announce_after_commit(session: Session, job_id: int, lane: str) -> None:
    session.info.setdefault("jobs", []).append((job_id, lane))


def require_existing(settings: Settings) -> None:
    """For work that only reads. Opening SQLite at a mistyped place would make an empty database there."""
    url = None if settings.database_url is None else database_url(settings)
    file = Path(url.database or "") if url else settings.data_dir / SQLITE_FILE
    if (url is None or url.get_backend_name() == "sqlite") and not file.is_file():
        named_by = "WEARLINE_DATABASE_URL" if url else "--data-dir or WEARLINE_DATA_DIR"
        raise NotFound("no_database", f"There is no database at {file.absolute()}. Check {named_by}.")


def database_url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        return sa.URL.create("sqlite", database=str(settings.data_dir.resolve() / SQLITE_FILE))
    try:
        url = sa.make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise Invalid(
        "unknown_database", "WEARLINE_DATABASE_URL must look like postgresql://user@host/name or sqlite:///file."
    )


def _connect(settings: Settings) -> sa.Engine:
    url = database_url(settings)
    options: dict[str, Any] = {
        "json_serializer": to_json,
        "json_deserializer": orjson.loads,
        "poolclass": sa.QueuePool,  # for the library's database in memory too
        "pool_size": 16,
        "max_overflow": 16,  # together, more than the slots of requests (api/transactions.py) and the periodic tasks
    }
    if url.get_backend_name() == "postgresql":
        engine = sa.create_engine(url, connect_args={"connect_timeout": 5}, **options)
        sa.event.listen(engine, "connect", _prepare_postgresql)
        sa.event.listen(engine, "begin", _begin_postgresql)
        return engine
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise Invalid(
            "sqlite_too_old",
            f"This Python has SQLite {sqlite3.sqlite_version}, and Wearline needs 3.35 or later. "
            "Use a newer build of Python, or set WEARLINE_DATABASE_URL to PostgreSQL.",
        )
    engine = sa.create_engine(url, connect_args={"timeout": 60}, **options)
    sa.event.listen(engine, "connect", _prepare_sqlite)
    sa.event.listen(engine, "begin", _begin_sqlite)
    return engine


def _prepare_postgresql(connection: Any, _: object) -> None:
    """Behind a pooler such as PgBouncer, each transaction may get another session, so nothing is left in one: no
    prepared statement and no setting. A pooler shows itself by greeting its client with a made-up process id."""
    [process] = connection.execute("SELECT pg_backend_pid()").fetchone()
    if process == connection.info.backend_pid:
        connection.execute(_PLANNER_SETTINGS.format(scope="SESSION"))
    else:
        connection.prepare_threshold = None
    connection.commit()


def _begin_postgresql(connection: sa.Connection) -> None:
    driver: Any = connection.connection.driver_connection
    is_pooled = driver.prepare_threshold is None
    if is_pooled and not driver.autocommit:
        connection.exec_driver_sql(_PLANNER_SETTINGS.format(scope="LOCAL"))


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # transactions are begun below, not by the driver
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _checkpoint(file: Path) -> None:
    """Move the write-ahead log into the file. SQLite does so itself only if every connection was closed properly."""
    if not Path(f"{file}-wal").exists():
        return
    try:
        # The wait is short, because a server that goes on running cannot write meanwhile.
        with closing(sqlite3.connect(file, timeout=2)) as connection:
            busy, logged, moved = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        if not busy or 0 <= logged == moved:
            return
        cause = "it is still in use"
    except sqlite3.Error as error:
        cause = str(error)
    log.warning("%s is not whole without %s-wal: %s", file, file.name, cause)


def _begin_sqlite(connection: sa.Connection) -> None:
    # A writer takes its lock at once: upgrading a read lock later fails without waiting.
    reading = connection.get_execution_options().get("reading")
    connection.exec_driver_sql("BEGIN" if reading else "BEGIN IMMEDIATE")
