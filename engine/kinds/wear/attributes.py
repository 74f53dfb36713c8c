"""The assets' attributes that lengthen or shorten a life."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from engine.arrays import Floats
from engine.histories import Histories

_MOST_LEVELS, _MOST_ATTRIBUTES = 12, 4
_FALSE_ALARM = 0.02


@dataclass(frozen=True)
class Term:
    """A number's standard score, or whether a text has one value. Where it is unknown, the life is taken as average."""

    attribute: str
    level: str | None
    mean: float
    spread: float

    def of(self, histories: Histories) -> Floats:
        values = histories.attributes.get(self.attribute)
        if values is None or (self.level is None) != (values.dtype.kind == "f"):
            return np.full(len(histories.end), np.nan)
        numbers = values if self.level is None else np.where(values == "", np.nan, values == self.level)
        return np.asarray(np.clip((numbers.astype(float) - self.mean) / self.spread, -4.0, 4.0))


def design_of(terms: Sequence[Term], histories: Histories) -> Floats:
    return np.nan_to_num(np.array([term.of(histories) for term in terms]).reshape(len(terms), len(histories.end)).T)


def telling_terms(histories: Histories, scores: Floats) -> tuple[Term, ...]:
    """By a score test: `scores` are the derivatives of each life's log likelihood by its ln T."""
    candidates, found = [terms for name in histories.attributes if (terms := list(_terms(histories, name)))], []
    for terms in candidates:
        by_term = design_of(terms, histories) * (scores - scores.mean())[:, None]
        total = histories.weights @ by_term
        information = by_term.T * histories.weights @ by_term
        statistic = total @ np.linalg.pinv(information, rcond=1e-8) @ total
        found.append((statistic / chdtri(max(len(terms) - 1, 1), _FALSE_ALARM / len(candidates)), terms))
    best = sorted(found, key=lambda each: -each[0])[:_MOST_ATTRIBUTES]
    return tuple(term for excess, terms in best if excess > 1 for term in terms)


def _terms(histories: Histories, name: str) -> Iterator[Term]:
    values = histories.attributes[name]
    if values.dtype.kind == "f":
        known = values[~np.isnan(values)].astype(float)
        if len(np.unique(known)) > 1:
            yield Term(name, None, float(known.mean()), float(known.std()))
    elif 1 < len(levels := np.unique(values[values != ""])) <= _MOST_LEVELS:
        yield from (Term(name, str(level), float(np.mean(values[values != ""] == level)), 0.5) for level in levels)
