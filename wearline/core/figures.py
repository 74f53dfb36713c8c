"""How numbers and names are written for people."""

import math
from collections.abc import Mapping
from typing import Any

from wearline.core.money import with_currency

NOTHING = "–"


def figure(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, but never rounding whole numbers."""
    if value is None:
        return NOTHING
    if not (value == 0 or 1e-4 <= abs(value) < 1e12):
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def money(value: float | None, currency: str | None, digits: int = 3) -> str:
    return NOTHING if value is None else with_currency(figure(value, digits), currency)


def share(fraction: float | None, places: int = 0) -> str:
    return NOTHING if fraction is None else f"{fraction:.{places}%}".replace("-", "−")


def rough(value: float | None) -> str:
    return figure(value, 2)


def tenths(value: float) -> str:
    """For figures such as AIC, which are read by their differences however large they are."""
    return f"{value:,.1f}".replace("-", "−")


def words(name: str) -> str:
    return name.replace("_", " ")


def heading(name: str) -> str:
    return name[:1].upper() + words(name[1:])


def subject(about: Mapping[str, Any], otherwise: str = "All failures") -> str:
    """The component and the failure mode that a model, a policy or a row is about."""
    return ", ".join(filter(None, (about.get("component"), about.get("mode")))) or otherwise


def printable(text: str) -> str:
    """Users' text, with a space for each line break, escape code or other control character."""
    return "".join(character if character.isprintable() else " " for character in text)
