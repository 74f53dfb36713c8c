"""What people type into forms, as values."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import FormData

from wearline.core.errors import Invalid
from wearline.imports.parsing.numbers import parse_number


@dataclass(frozen=True)
class Form:
    data: FormData

    def text(self, name: str) -> str | None:
        value = self.data.get(name)
        return (value.strip() or None) if isinstance(value, str) else None

    def number(self, name: str, label: str | None = None) -> float | None:
        return typed_number(text, label or name.replace("_", " ")) if (text := self.text(name)) else None

    def texts(self, *names: str) -> dict[str, Any]:
        """Those that were filled in; likewise `numbers`."""
        return {name: text for name in names if (text := self.text(name))}

    def numbers(self, *names: str) -> dict[str, Any]:
        return {name: number for name in names if (number := self.number(name)) is not None}


def typed_number(text: str, label: str) -> float:
    """With a decimal point or a decimal comma. Only 1,250 and its like could be either, and are asked about."""
    readings = set()
    for mark in (".", ",") if "," in text else (".",):
        try:
            value, limit = parse_number(text, mark)
        except ValueError:
            continue
        if limit is None:
            readings.add(value)
    if len(readings) == 1:
        return readings.pop()
    if readings:
        raise Invalid("ambiguous_number", f"Is {label} {max(readings):g} or {min(readings):g}? Type it that way.")
    raise Invalid("not_a_number", f"'{text[:40]}' is not a number. Check {label}.")


async def _form(request: Request) -> Form:
    return Form(request.state.form)


TheForm = Annotated[Form, Depends(_form)]
