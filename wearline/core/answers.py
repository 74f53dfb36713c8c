"""The API's answers as JSON, with each field readable as an attribute."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel


class Fields(dict[str, Any]):
    """A part of an answer, as JSON has it. A field is read as `fields["beta"]` or as `fields.beta`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no field '{name}'. There are: {', '.join(self)}.")
        return self[name]

    def __dir__(self) -> Iterable[str]:
        return [*self, *super().__dir__()]


def as_fields(answer: BaseModel | dict[str, Any]) -> Fields:
    members = answer.model_dump(mode="json") if isinstance(answer, BaseModel) else answer
    return Fields({name: _converted(value) for name, value in members.items()})


def _converted(value: Any) -> Any:
    if isinstance(value, list):
        return [_converted(item) for item in value]
    return as_fields(value) if isinstance(value, dict) else value
