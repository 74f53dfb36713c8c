"""The names under which a dataclass or named tuple is stored.

Once released they must stay readable, whatever is renamed in Python. `tests/compatibility/stored_names.py` checks that.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

T = TypeVar("T")


class StoredNames(Generic[T]):
    """A class is stored under its own name and those of its fields, unless it is told otherwise.

    After renaming the class, give its stored name: `StoredNames(LongRun, "Outcome")`. After renaming a field, give
    `stored_name="field"`; after removing one, `stored_name=None`.
    """

    def __init__(self, of: type[T], name: str | None = None, /, **renamed: str | None) -> None:
        self.of, self.name = of, name or of.__name__
        own = getattr(of, "_fields", None) or [field.name for field in fields(of)]  # type: ignore[arg-type]
        if unknown := set(renamed.values()) - {*own, None}:
            raise TypeError(f"{of.__name__} has no fields named {unknown}")
        stored_as = {field: stored for stored, field in renamed.items()}
        self.fields = {stored_as.get(field, field): field for field in own}  # by stored name
        self.removed = {stored for stored, field in renamed.items() if field is None}

    def dump(self, value: T) -> dict[str, Any]:
        return {name: getattr(value, field) for name, field in self.fields.items()}

    def load(self, stored: Mapping[str, Any]) -> T:
        """A field that is newer than what was stored takes its default."""
        return self.of(**{field: stored[name] for name, field in self.fields.items() if name in stored})


def as_answered(schema: type[BaseModel], value: Any) -> dict[str, Any]:
    """A dataclass as part of a job's result, which is stored under the names of the API's schema."""
    return schema.model_validate(value, from_attributes=True).model_dump()
