"""The assets' attributes that lengthen or shorten a life."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from engine.arrays import Floats
from engine.histories import Histories

_MOST_LEVELS, _MOST_ATTRIBUTES = 12, 4  # each level is a parameter, and a fit has at most a few hundred lives
_FALSE_ALARM = 0.02  # the chance of taking any attribute when none matters, shared among them (Bonferroni)
_MOST_SCORE = 4.0  # an effect is not extrapolated beyond this standard score
_LEVEL_SPREAD = 0.5  # the greatest standard deviation of an indicator, so that rare levels get no wider prior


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
        return np.asarray(np.clip((numbers.astype(float) - self.mean) / self.spread, -_MOST_SCORE, _MOST_SCORE))


def design_of(terms: Sequence[Term], histories: Histories) -> Floats:
    return np.nan_to_num(np.array([term.of(histories) for term in terms]).reshape(len(terms), len(histories.end)).T)


def significant_terms(histories: Histories, scores: Floats) -> tuple[Term, ...]:
    """By a score test: `scores` are the derivatives of each life's log likelihood by its ln T."""
    candidates, found = [terms for name in histories.attributes if (terms := list(_terms(histories, name)))], []
    for terms in candidates:
        by_term = design_of(terms, histories) * (scores - scores.mean())[:, None]
        total = histories.weights @ by_term
        information = by_term.T * histories.weights @ by_term
        statistic = total @ np.linalg.pinv(information, rcond=1e-8) @ total
        found.append((statistic / chdtri(max(len(terms) - 1, 1), _FALSE_ALARM / len(candidates)), terms))
    best = sorted(found, key=lambda pair: -pair[0])[:_MOST_ATTRIBUTES]
    return tuple(term for excess, terms in best if excess > 1 for term in terms)


def _terms(histories: Histories, name: str) -> Iterator[Term]:
    values = histories.attributes[name]
    if values.dtype.kind == "f":
        known = values[~np.isnan(values)].astype(float)
        if len(np.unique(known)) > 1:
            yield Term(name, None, float(known.mean()), float(known.std()))
    elif 1 < len(levels := np.unique(values[values != ""])) <= _MOST_LEVELS:
        yield from (
            Term(name, str(level), float(np.mean(values[values != ""] == level)), _LEVEL_SPREAD) for level in levels
        )
