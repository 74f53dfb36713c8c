"""The statements and values that SQLite and PostgreSQL each want in their own way."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import orjson
from sqlalchemy import Double, Text, bindparam
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.expression import FunctionElement
from sqlalchemy.types import NullType

T = TypeVar("T")


def is_postgresql(session: Session) -> bool:
    return session.get_bind().dialect.name == "postgresql"


def upsert(session: Session, table: Any) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return postgresql.insert(table) if is_postgresql(session) else sqlite.insert(table)


def in_chunks(items: Sequence[T], size: int = 5_000) -> Iterator[Sequence[T]]:
    """Slices small enough for one statement, since both databases cap the number of parameters."""
    for start in range(0, len(items), size):
        yield items[start : start + size]


def to_json(value: Any) -> str:
    """JSON text, in which NaN and infinity become null."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


class clock(FunctionElement[float]):
    """Seconds since 1970 by the database's clock, which all workers share."""

    type = Double()
    inherit_cache = True


@compiles(clock)
def _compile_clock(_: clock, compiler: Any, **__: Any) -> str:
    if compiler.dialect.name == "postgresql":
        return "date_part('epoch', clock_timestamp())"
    return "((julianday('now') - 2440587.5) * 86400.0)"


class among(FunctionElement[bool]):
    """Whether a column is one of the parameter `ids`, a list in JSON. Unlike IN, it is one statement for any number."""

    type = NullType()  # type: ignore[assignment]  # a Boolean would be compared with 1 on SQLite, hiding the index
    inherit_cache = True

    def __init__(self, column: Any) -> None:
        super().__init__(column, bindparam("ids", type_=Text()))


@compiles(among)
def _compile_among(element: among, compiler: Any, **options: Any) -> str:
    column, ids = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "postgresql":
        return f"{column} = ANY(translate({ids}, '[]', '{{}}')::bigint[])"
    return f"{column} IN (SELECT value FROM json_each({ids}))"


class advisory_lock(FunctionElement[None]):
    """A column that takes PostgreSQL's lock of this number until the transaction ends. SQLite needs none."""

    inherit_cache = True
    function = "pg_advisory_xact_lock"


class advisory_lock_shared(advisory_lock):
    inherit_cache = True
    function = "pg_advisory_xact_lock_shared"


@compiles(advisory_lock)
def _compile_advisory_lock(element: advisory_lock, compiler: Any, **options: Any) -> str:
    if compiler.dialect.name == "postgresql":
        return f"{element.function}({compiler.process(element.clauses, **options)})"
    return "NULL"
