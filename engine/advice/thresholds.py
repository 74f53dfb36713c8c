"""The reading at which a rule turns to "replace", in the measurement's own unit.

It is found by asking the policy what it would say had the latest reading been another, with all else as recorded. So
it holds for any kind of model, whatever that derives from the reading.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.advice.adviser import Adviser
from engine.advice.values import without_non_values
from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.histories.histories import Limits
from engine.histories.moments import Moments, latest_readings, present

PRECISION = 0.01  # of the threshold, or of the span searched if that is less
_FINEST = 1e-4  # of the span, for a threshold near zero
_PROBES = 12  # readings tried in a round, where copies of a life can be judged side by side


class Threshold(NamedTuple):
    value: float
    is_upper: bool  # the rule replaces above it


class _Bracket(NamedTuple):
    low: float
    high: float
    is_upper: bool


def thresholds_of(
    adviser: Adviser, histories: Histories, moments: Moments, name: str, is_due: Bools
) -> list[Threshold | None]:
    """For each life at its present moment, where `is_due` is what the rule says as recorded.

    None where no believable reading would change the decision, or the decision changes more than once.
    """
    histories = without_non_values(histories, adviser.ranges)
    histories = histories.measurements([each for each in adviser.sources if each in histories.names])
    own = histories.measurements([name])
    latest = latest_readings(own, moments)[0][:, 0]
    spans = np.array([_span(adviser, own, *each) for each in zip(moments.life, latest, is_due, strict=True)])

    # A life that follows its asset's earlier ones cannot be copied, and is bisected.
    probes = _PROBES if adviser.renews else 1
    tried = np.linspace(spans[:, 0], spans[:, 1], max(probes, 2), axis=1)
    said = _would_replace(adviser, histories, moments.life, name, tried)
    brackets = [
        _turn(np.append(tried[row], latest[row]), np.append(said[row], is_due[row])) for row in range(len(latest))
    ]
    widths = np.ptp(spans, axis=1)
    while rough := {row: each for row, each in enumerate(brackets) if each and _is_rough(each, widths[row])}:
        tried = np.array([np.linspace(each.low, each.high, probes + 2) for each in rough.values()])
        said = _would_replace(adviser, histories, moments.life[[*rough]], name, tried[:, 1:-1])
        for (row, each), values, inside in zip(rough.items(), tried, said, strict=True):
            brackets[row] = _turn(values, np.array([not each.is_upper, *inside, each.is_upper]))
    return [
        Threshold(_roundest(each.low, each.high), each.is_upper) if each and each.low < each.high else None
        for each in brackets
    ]


def _span(adviser: Adviser, own: Histories, life: int, latest: float, is_due: bool) -> tuple[float, float]:
    """All that this life and the model's data have read, and as far again if the turn is still ahead."""
    [name] = own.names
    known = np.array([*own.readings[own.life == life, 0], own.when_new[0], *adviser.ranges.get(name, ())])
    low, high = known[np.isfinite(known)].min(), known[np.isfinite(known)].max()
    if not is_due:
        low, high = max(min(low, 2 * latest - high), 0.0 if low >= 0 else -np.inf), max(high, 2 * latest - low)
    stated = own.limits.get(name, Limits())
    return max(low, stated.fails_below), min(high, stated.fails_above)


def _would_replace(adviser: Adviser, histories: Histories, lives: Ints, name: str, values: Floats) -> Bools:
    """A row a life, and a column for each value in place of its latest reading."""

    def ask(among: Histories, moments: Moments, instead: Floats) -> Bools:
        column, readings = among.names.index(name), among.readings.copy()
        read = np.flatnonzero(~np.isnan(readings[:, column]))
        readings[read[np.searchsorted(among.life[read], moments.life, side="right") - 1], column] = instead
        return adviser.decide(adviser.states(replace(among, readings=readings), moments)).wait <= 0

    if not adviser.renews:
        return np.column_stack([ask(histories, Moments(lives, histories.end[lives]), each) for each in values.T])
    copies = histories.lives(np.repeat(lives, values.shape[1]))
    return ask(copies, present(copies), values.ravel()).reshape(values.shape)


def _turn(values: Floats, replaces: Bools) -> _Bracket | None:
    order = np.argsort(values, kind="stable")
    values, replaces = values[order], replaces[order]
    turns = np.flatnonzero(replaces[1:] != replaces[:-1])
    if len(turns) != 1:
        return None
    return _Bracket(float(values[turns[0]]), float(values[turns[0] + 1]), bool(replaces[-1]))


def _is_rough(bracket: _Bracket, span: float) -> bool:
    size = max(abs(bracket.low), abs(bracket.high))
    return bracket.high - bracket.low > max(PRECISION * min(size, span), _FINEST * span, 1e-9 * size)


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits that lies between the two."""
    middle, places = (low + high) / 2, -math.ceil(math.log10(high - low))
    return next((near for more in range(-3, 3) if low < (near := round(middle, places + more)) < high), middle)
