"""What covariates are made from."""

from collections.abc import Iterable
from typing import Any

from engine.derived.language import names_in


def sources_of(covariates: Iterable[Any]) -> list[str]:
    """The measurements and attributes behind these covariates, each of which has a `name` and an `expression`."""
    used = (names_in(each.expression) if each.expression else [each.name] for each in covariates)
    return list(dict.fromkeys(name for names in used for name in names))
