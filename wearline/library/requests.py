"""From a caller's arguments to the service's requests."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter

from wearline.library.workspace import as_refusals

T = TypeVar("T")


def request_of(schema: type[T], fields: Mapping[str, Any]) -> T:
    with as_refusals():
        return TypeAdapter(schema).validate_python(as_json(fields))


def as_json(value: Any) -> Any:
    """Requests are validated strictly, as JSON. So arrays, series and indexes become lists, and their numbers plain."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        return {as_json(name): as_json(member) for name, member in value.items()}
    for convert in ("tolist", "to_list"):
        if hasattr(type(value), convert):
            return as_json(getattr(value, convert)())
    return [as_json(item) for item in value] if isinstance(value, list | tuple | range) else value
