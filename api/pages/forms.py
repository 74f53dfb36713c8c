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
        """The named fields that were filled in, as text. `numbers` gives them as numbers."""
        return {name: text for name in names if (text := self.text(name))}

    def numbers(self, *names: str) -> dict[str, Any]:
        return {name: number for name in names if (number := self.number(name)) is not None}


def typed_number(text: str, label: str) -> float:
    """Parse a number with a decimal point or comma. One like 1,250, which could be either, is refused."""
    candidates = set()
    for mark in (".", ",") if "," in text else (".",):
        try:
            value, limit = parse_number(text, mark)
        except ValueError:
            continue
        if limit is None:
            candidates.add(value)
    if len(candidates) == 1:
        return candidates.pop()
    if candidates:
        raise Invalid("ambiguous_number", f"Is {label} {max(candidates):g} or {min(candidates):g}? Type it that way.")
    raise Invalid("not_a_number", f"'{text[:40]}' is not a number. Check {label}.")


async def _form(request: Request) -> Form:
    return Form(request.state.form)


TheForm = Annotated[Form, Depends(_form)]
