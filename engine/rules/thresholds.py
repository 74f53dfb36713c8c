"""The reading at which a rule turns to "replace", in the measurement's own unit.

It is found by asking the policy again with other values in place of the latest reading, and all else as recorded. So
it works for any kind of model, whatever covariates that derives from the reading.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.histories.histories import Limits
from engine.histories.moments import Moments, latest_readings, present
from engine.prediction.non_values import without_non_values
from engine.rules.policy import Policy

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
    policy: Policy, histories: Histories, moments: Moments, name: str, is_due: Bools
) -> list[Threshold | None]:
    """For each life at its present moment, where `is_due` is what the rule says as recorded.

    None where no believable reading would change the decision, or the decision changes more than once.
    """
    histories = without_non_values(histories, policy.predictor.ranges)
    histories = histories.measurements([source for source in policy.inputs.sources if source in histories.names])
    own = histories.measurements([name])
    latest = latest_readings(own, moments)[0][:, 0]
    spans = _spans(policy, own, moments.life, latest, is_due)

    # A life that follows its asset's earlier ones cannot be copied, and is bisected.
    probes = _PROBES if policy.predictor.renews else 1
    tried = np.linspace(spans[:, 0], spans[:, 1], max(probes, 2), axis=1)
    said = _would_replace(policy, histories, moments.life, name, tried)
    brackets = _turns(np.column_stack([tried, latest]), np.column_stack([said, is_due]))
    widths = np.ptp(spans, axis=1).tolist()
    while rough := {
        row: bracket for row, bracket in enumerate(brackets) if bracket and _is_rough(bracket, widths[row])
    }:
        low, high, is_upper = map(np.array, zip(*rough.values(), strict=True))
        tried = np.linspace(low, high, probes + 2, axis=1)
        said = _would_replace(policy, histories, moments.life[[*rough]], name, tried[:, 1:-1])
        for row, bracket in zip(rough, _turns(tried, np.column_stack([~is_upper, said, is_upper])), strict=True):
            brackets[row] = bracket
    return [
        Threshold(_roundest(bracket.low, bracket.high), bracket.is_upper)
        if bracket and bracket.low < bracket.high
        else None
        for bracket in brackets
    ]


def _spans(policy: Policy, own: Histories, lives: Ints, latest: Floats, is_due: Bools) -> Floats:
    """The range to search: all values in the life and the model's data, extended if replacement is not yet due."""
    [name] = own.names
    known = np.array([own.when_new[0], *policy.predictor.ranges.get(name, ())])
    known, is_read = known[np.isfinite(known)], np.isfinite(own.readings[:, 0])
    low, high = np.full(len(own.end), known.min(initial=np.inf)), np.full(len(own.end), known.max(initial=-np.inf))
    np.minimum.at(low, own.life[is_read], own.readings[is_read, 0])
    np.maximum.at(high, own.life[is_read], own.readings[is_read, 0])
    low, high = low[lives], high[lives]
    further_down = np.fmax(np.fmin(low, 2 * latest - high), np.where(low >= 0, 0.0, -np.inf))
    low, high = np.where(is_due, low, further_down), np.where(is_due, high, np.fmax(high, 2 * latest - low))
    stated = own.limits.get(name, Limits())
    return np.column_stack([np.maximum(low, stated.fails_below), np.minimum(high, stated.fails_above)])


def _would_replace(policy: Policy, histories: Histories, lives: Ints, name: str, values: Floats) -> Bools:
    """A row a life, and a column for each value in place of its latest reading."""

    def ask(among: Histories, moments: Moments, instead: Floats) -> Bools:
        column, readings = among.names.index(name), among.readings.copy()
        read = np.flatnonzero(~np.isnan(readings[:, column]))
        readings[read[np.searchsorted(among.life[read], moments.life, side="right") - 1], column] = instead
        return policy.decide(policy.states(replace(among, readings=readings), moments)).wait <= 0

    if not policy.predictor.renews:
        return np.column_stack([ask(histories, Moments(lives, histories.end[lives]), column) for column in values.T])
    copies = histories.lives(np.repeat(lives, values.shape[1]))
    return ask(copies, present(copies), values.ravel()).reshape(values.shape)


def _turns(values: Floats, replaces: Bools) -> list[_Bracket | None]:
    """For each row, the two values between which the decision changes, if it does so just once."""
    order = np.argsort(values, axis=1, kind="stable")
    values, replaces = np.take_along_axis(values, order, 1), np.take_along_axis(replaces, order, 1)
    turns = replaces[:, 1:] != replaces[:, :-1]
    rows, first = np.arange(len(values)), turns.argmax(axis=1)
    found = map(_Bracket, values[rows, first].tolist(), values[rows, first + 1].tolist(), replaces[:, -1].tolist())
    return [bracket if count == 1 else None for bracket, count in zip(found, turns.sum(axis=1).tolist(), strict=True)]


def _is_rough(bracket: _Bracket, span: float) -> bool:
    size = max(abs(bracket.low), abs(bracket.high))
    return bracket.high - bracket.low > max(PRECISION * min(size, span), _FINEST * span, 1e-9 * size)


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits that lies between the two."""
    middle, places = (low + high) / 2, -math.ceil(math.log10(high - low))
    return next((near for more in range(-3, 3) if low < (near := round(middle, places + more)) < high), middle)
