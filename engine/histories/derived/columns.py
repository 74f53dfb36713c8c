"""Expressions as further columns of the histories.

An expression has a value at each inspection that read any of its measurements. One that was not read there keeps its
last value in that life. An expression of attributes alone is itself an attribute.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, life_age_keys
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.attributes import as_numbers
from engine.histories.derived.language import (
    CLOCKS,
    FROM_THE_START,
    LASTING,
    OF_THE_PAST,
    OPERATORS,
    POINTWISE,
    Node,
    parse,
)
from engine.histories.derived.past import Past


def derive(histories: Histories, expressions: Mapping[str, str], *, at_end: bool = False) -> Histories:
    """The histories with a column for each expression, in place of any of that name. Expressions see the originals.

    A blank stays NaN. Where the readings are there but the arithmetic fails, as in log(0), the value is infinite, so
    that no earlier value can stand in for it. With `at_end`, each life's last value is as of the life's present age.
    """
    if not expressions:
        return histories
    kept = histories.measurements([name for name in histories.names if name not in expressions])
    names, columns, when_new, resets = [*kept.names], [kept.readings], [*kept.when_new], [*kept.reset_by_service]
    attributes = dict(histories.attributes)
    for name, expression in expressions.items():
        tree = parse(expression)
        read = histories.measurements(_read(histories, tree))
        if not read.names:
            attributes[name] = _of_lives(read, tree)
            continue
        names.append(name)
        columns.append(_of_inspections(read, tree, at_end)[:, None])
        when_new.append(_when_new(read, tree))
        resets.append(np.bool_(_is_reset(read, tree)))
    return replace(
        histories,
        names=tuple(names),
        readings=np.hstack(columns),
        when_new=np.array(when_new, dtype=float),
        reset_by_service=np.array(resets, dtype=bool),
        attributes=attributes,
    )


def require_defined(histories: Histories, expressions: Mapping[str, str]) -> Histories:
    """`derive` for a fit, which refuses an unknown name or a value that is not finite."""
    for name, expression in expressions.items():
        tree = parse(expression)
        for used in tree.names:
            if used not in histories.names and used not in histories.attributes:
                message = f"{name} uses '{used}', which is no measurement or attribute. Check the spelling."
                raise EngineError("unknown_covariate", message)
        if not set(tree.names) & set(histories.names) and tree.forms & {*CLOCKS, *OF_THE_PAST}:
            message = f"{name} uses age or the past, but no measurement, so no inspection gives it a value."
            raise EngineError("invalid_expression", message)
    derived = derive(histories, expressions)
    for name in expressions:
        is_read = name in derived.names
        values = derived.readings[:, derived.names.index(name)] if is_read else as_numbers(derived, name, finite=False)
        if len(failed := np.flatnonzero(np.isinf(values))):
            where = f"inspections, the first at age {derived.age[failed[0]]:g}" if is_read else "assets"
            raise EngineError(
                "undefined_covariate",
                f"{name} has no finite value for {len(failed)} {where}. Guard its logarithms and divisions, as in "
                "log(1 + x) or x / max(y, 1).",
            )
    return derived


def carry_forward(life: Ints, readings: Floats) -> Floats:
    """The readings with each blank given the last earlier reading of its life, if there is one."""
    if not (blank := np.isnan(readings)).any():
        return readings
    source = np.where(blank & (_place(life) > 0)[:, None], 0, np.arange(len(life))[:, None])
    return np.take_along_axis(readings, np.maximum.accumulate(source), axis=0)


def _of_lives(histories: Histories, tree: Node) -> Floats:
    none = np.zeros(len(histories.end))
    return _values(histories, tree, np.arange(len(none)), none, none, none.astype(np.int64), np.empty((len(none), 0)))


def _of_inspections(histories: Histories, tree: Node, at_end: bool) -> Floats:
    rows = np.flatnonzero(~np.isnan(histories.readings).all(axis=1))
    life, age = histories.life[rows], histories.age[rows]
    readings = carry_forward(life, histories.readings[rows])
    # An inspection at a service's age was taken before it.
    services = np.searchsorted(life_age_keys(histories.service_life, histories.service_age), life_age_keys(life, age))
    serviced = np.append(-1, histories.service_life)[services] == life
    service_age = age - np.where(serviced, np.append(0.0, histories.service_age)[services], 0.0)
    if at_end:
        since = np.where(np.diff(life, append=-1) != 0, histories.end[life] - age, 0.0)
        age, service_age = age + since, service_age + since
    values = np.full(len(histories.age), np.nan)
    values[rows] = _values(histories, tree, life, age, service_age, services, readings)
    return values


def _when_new(histories: Histories, tree: Node) -> float:
    # An expression of attributes has no single value when new, since they differ between lives.
    if not histories.names or np.isnan(histories.when_new).any() or set(tree.names) - set(histories.names):
        return np.nan
    first, new = np.zeros(1, dtype=np.int64), np.zeros(1)
    [value] = _values(histories, tree, first, new, new, first, histories.when_new[None])
    return float(value) if np.isfinite(value) else np.nan


def _read(histories: Histories, tree: Node) -> list[str]:
    return [name for name in tree.names if name in histories.names]


def _is_reset(histories: Histories, tree: Node) -> bool:
    resets = [histories.reset_by_service[histories.names.index(name)] for name in _read(histories, tree)]
    return bool(resets) and all(resets) and not tree.forms & LASTING


def _values(
    histories: Histories, tree: Node, life: Ints, age: Floats, service_age: Floats, services: Ints, readings: Floats
) -> Floats:
    inputs = {
        name: readings[:, histories.names.index(name)] if name in histories.names else as_numbers(histories, name)[life]
        for name in tree.names
    }
    known: Bools = ~np.logical_or.reduce(np.isnan([*inputs.values()]))
    inputs = {name: column[known] for name, column in inputs.items()}
    in_life = _place(life[known])
    past = Past(age[known], service_age[known], in_life, _place((life + services)[known]), in_life)
    parts: dict[Node, Floats] = {}

    def evaluate(node: Node) -> Floats:
        if node.form == "part":
            if node not in parts:
                parts[node] = evaluate(node.arguments[0])
            return parts[node]
        if node.form == "number":
            return np.full(len(in_life), node.number)
        if node.form == "name":
            return inputs[node.name]
        if node.form in CLOCKS:
            return past.age if node.form == "age" else past.service_age
        if node.form in OF_THE_PAST:
            # A reading that a service resets looks back only to that service, or the drop would pass for a trend.
            seen = replace(past, since_start=past.age)
            if _is_reset(histories, node.arguments[0]):
                seen = replace(past, behind=past.since_service, since_start=past.service_age)
            if node.form in FROM_THE_START and (past.age > 0).any():
                is_known = (histories.entry[life[known]] == 0) | (seen.since_start < past.age)
                start = _when_new(histories.measurements(_read(histories, node)), node.arguments[0])
                seen = replace(seen, start=np.where(is_known, start, np.nan))
            window = (int(argument.number) for argument in node.arguments[1:])
            return OF_THE_PAST[node.form][0](seen, evaluate(node.arguments[0]), *window)
        return (OPERATORS.get(node.form) or POINTWISE[node.form][0])(*map(evaluate, node.arguments))

    values = np.full(len(life), np.nan)
    with np.errstate(all="ignore"):
        found = evaluate(tree)
        values[known] = np.where(np.abs(found) < 1e100, found, np.inf)
    return values


def _place(group: Ints) -> Ints:
    """For each row, how many rows of its group come before it."""
    return np.arange(len(group)) - np.searchsorted(group, group, side="left")
