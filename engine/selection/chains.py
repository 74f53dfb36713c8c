"""Joint chains and age ranges, wherever the records show that one simple chain for each reading will not do."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.condition.advance import advance
from engine.condition.process import count_states, process_of
from engine.condition.steps import steps_of
from engine.condition.transitions import Transitions
from engine.fitting import Design, Fitted, Specification, with_transitions
from engine.histories import Histories
from engine.model import Model
from engine.selection.transforms import number
from engine.selection.trials import Step
from engine.validation.movement import Movement, check_movement
from engine.wording import in_words

JOINT_STATES = 128  # a policy's work grows with the cube of this
RANGES = 3, 6
LEAST_GAIN = 3.84  # in 2 ln L
CELLS = 18
MOST_STATES_TO_COMPARE = 700


def choose_transitions(fitted: Fitted, specification: Specification) -> tuple[Transitions, list[Step]]:
    """Joint chains and age ranges that the request gave are kept as they are."""
    how, steps = specification.transitions, []
    if how.method == "counts":  # its one-step matrices are not smoothed
        return how, steps
    movement = check_movement(fitted)
    late = [term.name for term in specification.covariates if term.when_unread is not None]
    if not how.joint and (groups := _groups(fitted.model, movement, late)):
        how = replace(how, joint=groups, smooth=True)
        fitted = with_transitions(fitted, how)
        movement = check_movement(fitted)
        reason = "{} move as one chain, because they depend on each other."
        steps += [Step("changed", None, reason.format(in_words(group))) for group in groups]

    reason = ""
    for count in () if how.age_breaks or not fitted.design.histories.names else RANGES:
        if not (breaks := _breaks(fitted.design, count)):
            break
        finer = with_transitions(fitted, ranged := replace(how, age_breaks=breaks, smooth=True))
        if names := movement.changing_with_age():
            reason = f"the movement of {in_words(names)} changes with age"
        elif not how.age_breaks and _gain(finer.model, fitted.model, fitted.design.histories) > LEAST_GAIN:
            reason = "the model's lives are then more like those on record"
        else:
            break
        how, fitted = ranged, finer
        if count == RANGES[-1] or not (movement := check_movement(fitted)).changing_with_age():
            break
    if reason:
        ages = in_words([f"{age:.12g}" for age in how.age_breaks])
        steps.append(Step("changed", None, f"The transitions have age ranges that break at {ages}, because {reason}."))
    return how, steps


def _groups(model: Model, movement: Movement, apart: list[str]) -> list[list[str]]:
    """Joins the most clearly dependent pair first, and so on while the chains stay within JOINT_STATES."""
    bands = {each.name: len(each.values) for each in model.covariates}
    group = {name: frozenset([name]) for name in bands}
    for one, other in movement.moving_together():
        both = group[one] | group[other]
        if both.isdisjoint(apart) and math.prod(bands[name] for name in both) <= JOINT_STATES:
            group |= dict.fromkeys(both, both)
    return [[name for name in bands if name in each] for each in dict.fromkeys(group.values()) if len(each) > 1]


def _breaks(design: Design, count: int) -> list[float]:
    """Round ages that share the steps between readings evenly among so many ranges."""
    ages = steps_of(design.knots, range(len(design.histories.names)), through_services=True).stop
    if not len(ages):
        return []
    edges = np.quantile(ages, np.arange(1, count) / count)
    return sorted({float(number(edge, 100 * edge)) for edge in edges if edge < ages.max()})


def _gain(model: Model, over: Model, histories: Histories) -> float:
    if count_states(model) > MOST_STATES_TO_COMPARE:
        return 0.0
    return 2 * (_log_likelihood_of_ages(model, histories) - _log_likelihood_of_ages(over, histories))


def _log_likelihood_of_ages(model: Model, histories: Histories) -> float:
    """Σ ln h(end) at failures − Σ (H(end) − H(entry)), for the hazard of a new component whose readings go unseen.

    That hazard is taken as constant within each of CELLS ranges of age.
    """
    ages: Floats = np.linspace(0.0, histories.end.max(), CELLS + 1)
    process = replace(process_of(model.serviced_as_recorded()), step=ages[1] / 4)
    alive, rises = process.initial[None, None], np.empty(CELLS)
    for cell in range(CELLS):
        alive = advance(process, alive, ages[cell : cell + 1], ages[cell + 1 : cell + 2])
        surviving = max(float(alive.sum()), 1e-300)
        alive, rises[cell] = alive / surviving, max(-math.log(surviving), 1e-12)
    entry, end = np.interp([histories.entry, histories.end], ages, np.append(0.0, np.cumsum(rises)))
    at_end = np.log(rises)[np.searchsorted(ages[1:-1], histories.end)]
    return float(histories.weights @ (histories.failed * at_end - end + entry))
