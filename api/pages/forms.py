"""What people type into forms, as values."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import FormData

from wearline.core.errors import Invalid
from wearline.core.figures import words
from wearline.core.money import are_different, without_currency
from wearline.imports.parsing.numbers import parse_number, taken_as


@dataclass(frozen=True)
class Form:
    data: FormData

    def text(self, name: str) -> str | None:
        value = self.data.get(name)
        return (value.strip() or None) if isinstance(value, str) else None

    def number(self, name: str, label: str | None = None) -> float | None:
        return typed_number(text, label or words(name)) if (text := self.text(name)) else None

    def reading(self, measurement: str, below_limit: str) -> float | None:
        text = self.text(f"reading:{measurement}")
        return typed_number(text, measurement, below_limit) if text else None

    def texts(self, *names: str) -> dict[str, Any]:
        """The named fields that were filled in, as text. `numbers` gives them as numbers."""
        return {name: text for name in names if (text := self.text(name))}

    def numbers(self, *names: str) -> dict[str, Any]:
        return {name: number for name in names if (number := self.number(name)) is not None}

    def costs(self, currency: str | None, *names: str) -> dict[str, Any]:
        return {name: typed_money(text, words(name), currency) for name, text in self.texts(*names).items()}


def typed_money(text: str, label: str, currency: str | None) -> float:
    """Money has no third decimal, so 520,000 and 25.000 € are thousands. Only 1.250 with no such sign is in doubt."""
    number, written = without_currency(text, currency)
    if currency and written and are_different(currency, written):
        raise Invalid("other_currency", f"The fleet's money is in {currency}, and {label} is in {written}. Convert it.")
    if grouped := re.fullmatch(r"([1-9]\d{0,2})([.,])(\d{3})", number):
        if grouped[2] == "." and not (written and (text.startswith(number) or written in ("€", "EUR", "R$"))):
            whole = grouped[1] + grouped[3]
            raise Invalid("ambiguous_number", f"Is {label} {whole} or {number}0? Type it that way.")
        return float(grouped[1] + grouped[3])
    return typed_number(number.replace(".", "") if re.fullmatch(r"\d{1,3}(\.\d{3}){2,}", number) else number, label)


def typed_number(text: str, label: str, below_limit: str | None = None) -> float:
    """Parse a number with a decimal point or comma. One like 1,250, which could be either, is refused.

    With `below_limit`, a detection limit such as <1 is taken as an import takes it.
    """
    candidates = set()
    for mark in (".", ",") if "," in text else (".",):
        try:
            value, limit = parse_number(text, mark)
        except ValueError:
            continue
        if limit is None or below_limit:
            candidates.add(taken_as(value, limit, below_limit or ""))
    if len(candidates) == 1:
        return candidates.pop()
    if candidates:
        raise Invalid("ambiguous_number", f"Is {label} {max(candidates):g} or {min(candidates):g}? Type it that way.")
    raise Invalid("not_a_number", f"'{text[:40]}' is not a number. Check {label}.")


async def _form(request: Request) -> Form:
    return Form(request.state.form)


TheForm = Annotated[Form, Depends(_form)]
