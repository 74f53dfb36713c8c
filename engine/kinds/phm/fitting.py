"""From histories to a model: the hazard first, then the bands, then how readings move between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Ints, Progress, ignore_progress, stage
from engine.errors import Caveat, EngineError
from engine.histories import Histories, Interpolation, Intervals, Knots, intervals_of, knots_of, usable_lives
from engine.histories.attributes import attribute_columns
from engine.histories.derived import require_defined
from engine.histories.unread import unread_until
from engine.kinds.phm.condition.bands import WeightedValues, band_values, choose_bands
from engine.kinds.phm.condition.transitions import Transitions, estimate_chain
from engine.kinds.phm.hazard import WeibullFit, fit_intervals
from engine.kinds.phm.model import Chain, Covariate, Model


@dataclass(frozen=True)
class Term:
    """A measurement, an attribute of the asset or an expression of those, to use as a covariate."""

    name: str
    bands: Sequence[float] | None = None  # chosen from the data if left out
    band_count: int | None = None
    expression: str | None = None
    when_unread: float | None = None  # its value in the fit before its sensor was fitted; else such lives are left out


@dataclass(frozen=True)
class Specification:
    covariates: Sequence[Term] = ()
    interpolation: Interpolation = "midpoint"
    transitions: Transitions = field(default_factory=Transitions)
    shape: float | None = None  # fixes β


@dataclass(frozen=True, eq=False)
class Design:
    """What the hazard is fitted to."""

    histories: Histories  # only the lives and measurements used
    knots: Knots
    intervals: Intervals
    life: Ints  # of each interval
    names: list[str]  # of the intervals' columns; a level of an attribute is "attribute=level"
    columns: dict[str, list[int]]  # the columns of each covariate
    levels: dict[str, list[str]]  # of each categorical attribute, from the one that the others are compared with
    caveats: list[Caveat]


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    hazard: WeibullFit
    design: Design
    caveats: list[Caveat]


def fit_model(histories: Histories, specification: Specification, progress: Progress = ignore_progress) -> Fitted:
    names = [term.name for term in specification.covariates]
    joined = [name for group in specification.transitions.joint for name in group]
    if twice := [name for listed in (names, joined) for name in listed if listed.count(name) > 1]:
        raise EngineError("repeated_covariate", f"{twice[0]} is listed twice. List it once.")
    design = design_of(histories, specification)
    if unknown := [name for name in joined if name not in design.histories.names]:
        message = f"{unknown[0]} cannot be in a joint chain: it is not one of the model's measurements."
        raise EngineError("unknown_covariate", message)

    hazard = fit_intervals(design.intervals, design.names, specification.shape, lambda done: progress(0.6 * done))
    caveats = [*design.caveats, *hazard.caveats]
    covariates = tuple(_covariate(design, hazard, term, caveats) for term in specification.covariates)
    model = Model(hazard.beta, hazard.log_eta, covariates, oldest=float(design.histories.end.max()))
    return with_transitions(Fitted(model, hazard, design, caveats), specification.transitions, stage(progress, 0.6, 1))


def with_transitions(fitted: Fitted, how: Transitions, progress: Progress = ignore_progress) -> Fitted:
    """The fit with its chains estimated in this way, and their caveats added."""
    design, covariates = fitted.design, fitted.model.covariates
    names = [covariate.name for covariate in covariates]
    chained = [*how.joint, *([name] for name in names if not any(name in group for group in how.joint))]
    groups = sorted([names.index(name) for name in group] for group in chained if group)  # the positions in each chain
    chains, caveats = [], list(fitted.caveats)
    for number, group in enumerate(groups):
        progress(number / len(groups))
        if covariates[group[0]].attribute:
            chains.append(_fixed_chain(design, group[0], covariates[group[0]], how))
        else:
            members = {position: covariates[position] for position in group}
            chain, chain_caveats = estimate_chain(design.histories, design.knots, members, how)
            chains.append(chain)
            caveats += chain_caveats
    model = replace(fitted.model, chains=tuple(chains), age_breaks=np.array(how.age_breaks, dtype=float))
    return replace(fitted, model=model, caveats=caveats)


def design_of(histories: Histories, specification: Specification) -> Design:
    wanted = [term.name for term in specification.covariates]
    expressions = {term.name: term.expression for term in specification.covariates if term.expression}
    late = {term.name: term.when_unread for term in specification.covariates if term.when_unread is not None}
    histories, caveats = usable_lives(require_defined(histories, expressions), wanted, late)
    for name in late:
        caveats.append(_fitted_late(histories, name, late[name]))
    knots, assumptions = knots_of(histories, late)
    intervals, life = intervals_of(histories, knots, specification.interpolation)
    names: list[str] = []
    blocks, columns, levels = [], {}, {}
    for name in wanted:
        labels = [name]
        if name in histories.names:
            blocks.append(intervals.covariates[:, histories.names.index(name), None])
        else:
            values, found = attribute_columns(histories, name)
            blocks.append(values[life])
            if found:
                levels[name], labels = found, [f"{name}={level}" for level in found[1:]]
        columns[name] = list(range(len(names), len(names) + len(labels)))
        names += labels
    if len(wanted) > len(histories.names):
        intervals = replace(intervals, covariates=np.hstack(blocks))
    return Design(histories, knots, intervals, life, names, columns, levels, caveats + assumptions)


def _fitted_late(histories: Histories, name: str, value: float) -> Caveat:
    if name not in histories.names or np.isnan(histories.readings[:, histories.names.index(name)]).all():
        raise EngineError(
            "unknown_covariate", f"{name} has no readings, so it can have no `when_unread`. Leave it out."
        )
    until, weights = unread_until(histories, name), histories.weights
    message = (
        f"{name} was not read in all or the first part of {weights @ (until > histories.entry):,.0f} of the "
        f"{weights.sum():,.0f} lives. They are kept, and count as having read {value:.4g} then."
    )
    if len(histories.names) == 1 and (waiting := histories.total(histories.running & np.isinf(until))):
        message += f" Those in service with no reading of it get no advice until they have one: {waiting:,}."
    return Caveat("sensor_fitted_late", message)


def observed(design: Design, name: str) -> WeightedValues:
    """Every reading of a measurement, or each life's value of a numeric attribute."""
    histories = design.histories
    if name not in histories.names:
        return WeightedValues(np.asarray(histories.attributes[name], dtype=float), histories.weights)
    readings = histories.readings[:, histories.names.index(name)]
    read = ~np.isnan(readings)
    return WeightedValues(readings[read], histories.weights[histories.life[read]])


def _covariate(design: Design, hazard: WeibullFit, term: Term, caveats: list[Caveat]) -> Covariate:
    name, histories, columns = term.name, design.histories, design.columns[term.name]
    if name in design.levels:
        if term.bands is not None or term.band_count:
            raise EngineError("invalid_bands", f"{name} is text, so its levels are its bands. Leave its bands out.")
        return categorical(name, 1.0, dict(zip(design.levels[name], [0.0, *hazard.gamma[columns]], strict=True)))
    gamma, readings = float(hazard.gamma[columns[0]]), observed(design, name)
    attribute = name not in histories.names
    if term.bands is not None:
        bands = np.array(term.bands, dtype=float)
    else:
        last = np.flatnonzero(np.diff(design.life, append=-1))[histories.failed]
        if term.when_unread is not None:
            last = last[np.isfinite(unread_until(histories, name))[histories.failed]]
        at_failures = WeightedValues(design.intervals.covariates[last, columns[0]], design.intervals.weights[last])
        bands = choose_bands(readings, at_failures, gamma, len(design.columns), term.band_count)
    values, counts = band_values(readings, bands)
    if not counts.all():
        message = (
            f"No reading of {name} lies in {(counts == 0).sum()} of its {len(counts)} bands. Each is stood for by its "
            "middle, or by a value half a band beyond the outer edge."
        )
        caveats.append(Caveat("band_empty", message))
    resets = not attribute and bool(histories.reset_by_service[histories.names.index(name)])
    seen = (float(readings.values.min()), float(readings.values.max())) if len(readings.values) else None
    return Covariate(name, gamma, bands, values, resets, attribute, (), term.expression, seen, term.when_unread)


def categorical(name: str, gamma: float, effects: dict[str, float]) -> Covariate:
    """A categorical attribute as one covariate with a band a level, which takes fewer states than a covariate each."""
    levels = tuple(sorted(effects, key=effects.__getitem__))
    values = np.array([effects[level] for level in levels], dtype=float)
    return Covariate(name, gamma, (values[1:] + values[:-1]) / 2, values, False, True, levels)


def _fixed_chain(design: Design, position: int, covariate: Covariate, how: Transitions) -> Chain:
    """The chain of an attribute, which never moves. It starts as the attribute is distributed over the lives."""
    values, states = design.histories.attributes[covariate.name], len(covariate.values)
    if covariate.levels:
        counts = np.array([design.histories.total(values == level) for level in covariate.levels])
    else:
        counts = band_values(observed(design, covariate.name), covariate.bands)[1]
    return Chain((position,), counts / counts.sum(), np.zeros((len(how.age_breaks) + 1, states, states)))
