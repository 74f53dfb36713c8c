"""The names under which a dataclass or named tuple is stored. A released format, they stay when Python's change."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

T = TypeVar("T")


class StoredNames(Generic[T]):
    def __init__(self, of: type[T], alike: str, **renamed: str) -> None:
        """`alike` lists the fields that are stored under their own names. Each other is given as stored=field."""
        self.of = of
        self._fields = {name: name for name in alike.split()} | renamed
        own = getattr(of, "_fields", None) or [field.name for field in fields(of)]  # type: ignore[arg-type]
        if unnamed := set(own) ^ set(self._fields.values()):
            raise TypeError(f"The stored names of {of.__name__} differ from its fields in {sorted(unnamed)}")

    def dump(self, value: T) -> dict[str, Any]:
        return {name: getattr(value, field) for name, field in self._fields.items()}

    def load(self, stored: Mapping[str, Any]) -> T:
        """A field that is newer than what was stored takes its default."""
        return self.of(**{field: stored[name] for name, field in self._fields.items() if name in stored})


def as_answered(schema: type[BaseModel], value: Any) -> dict[str, Any]:
    """A dataclass as part of a job's result, which is stored under the names of the API's schema."""
    return schema.model_validate(value, from_attributes=True).model_dump()
