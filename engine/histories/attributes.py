"""An asset's fixed attributes as columns of a regression."""

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError
from engine.histories.histories import Histories

MOST_LEVELS = 30  # of a categorical attribute; each adds a column


def as_numbers(histories: Histories, name: str, *, finite: bool = True) -> Floats:
    """An attribute as a number for each life, or NaN. Numbers may come as text, if another asset's value is text."""
    given = histories.attributes.get(name, np.full(len(histories.end), np.nan))
    numbers = np.array([_number(text) for text in given.tolist()] if given.dtype.kind == "U" else given, dtype=float)
    return np.where(np.isinf(numbers) & finite, np.nan, numbers)


def as_texts(histories: Histories, name: str) -> list[str]:
    """The levels of an attribute as text, whichever way the column holds them."""
    given = histories.attributes.get(name, np.full(len(histories.end), ""))
    return [value if isinstance(value, str) else f"{value:.15g}" for value in given.tolist()]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def attribute_columns(histories: Histories, name: str) -> tuple[Floats, list[str]]:
    """An attribute's columns in a regression, with a row a life, and its levels if it is text.

    A number is one column. Text has a column of 0 and 1 for each level but the first, which is the commonest.
    """
    values = histories.attributes[name]
    if values.dtype.kind != "U":
        return np.asarray(values, dtype=float)[:, None], []
    levels, level = np.unique(values, return_inverse=True)
    if len(levels) > MOST_LEVELS:
        raise EngineError(
            "too_many_levels",
            f"The attribute {name} has {len(levels)} different values, and the limit is {MOST_LEVELS}. Group them.",
        )
    if len(levels) == 1:
        raise EngineError(
            "constant_covariate", f"{name} is '{levels[0]}' in every life, so it can explain nothing. Leave it out."
        )
    failures = np.bincount(level, histories.failed, len(levels))
    if failures.any() and not failures.all():
        raise EngineError(
            "separation",
            f"No finite estimate exists: nothing with {name} '{levels[failures.argmin()]}' has failed, so a lower risk "
            "always fits it better. Merge that level with a similar one, or leave the attribute out.",
        )
    order = np.argsort(-np.bincount(level, histories.weights), kind="stable")
    return (level[:, None] == order[1:]).astype(float), [str(label) for label in levels[order]]
