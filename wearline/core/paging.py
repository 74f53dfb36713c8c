"""Lists by cursor. A cursor holds the last item's sort keys, so a late page costs no more than the first."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Row, Select, literal, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from wearline.core import limits
from wearline.core.errors import Invalid

T = TypeVar("T")


class Paging(BaseModel):
    limit: int = Field(default=100, ge=1, le=limits.PAGE_ITEMS)
    cursor: str | None = None


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


def page_of(
    session: Session,
    query: Select[*tuple[Any, ...]],
    keys: Sequence[InstrumentedAttribute[Any] | ColumnElement[Any]],
    paging: Paging,
    view: Callable[[Row[*tuple[Any, ...]]], T],
    *,
    descending: bool = False,
) -> Page[T]:
    """One page of `query`, in the order of `keys`: numeric columns that together are unique."""
    if paging.cursor:
        values = read_cursor(paging.cursor, [key.type.python_type for key in keys])
        last = tuple_(*(literal(value, key.type) for value, key in zip(values, keys, strict=True)))
        query = query.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
    order = [key.desc() if descending else key for key in keys]
    rows = session.execute(query.add_columns(*keys).order_by(*order).limit(paging.limit + 1)).all()
    more = len(rows) > paging.limit
    return Page(
        items=[view(row) for row in rows[: paging.limit]],
        next=write_cursor(rows[paging.limit - 1][-len(keys) :]) if more else None,
    )


def every_item(page_at: Callable[[Paging], Page[T]]) -> Iterator[T]:
    page = page_at(Paging(limit=limits.PAGE_ITEMS))
    yield from page.items
    while page.next:
        page = page_at(Paging(limit=limits.PAGE_ITEMS, cursor=page.next))
        yield from page.items


def write_cursor(values: Sequence[float]) -> str:
    return "~".join(repr(value).replace("+", "") for value in values)


def read_cursor(cursor: str, types: Sequence[type]) -> list[Any]:
    try:
        values = [kind(part) for kind, part in zip(types, cursor.split("~"), strict=True)]
    except ValueError:
        values = []
    if not values or not all(abs(value) < 2**62 for value in values):
        raise Invalid("invalid_cursor", "The cursor is not one this list gave out. Pass `next` back unchanged.")
    return values
