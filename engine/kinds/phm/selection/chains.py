"""Joint chains and age ranges, wherever the records show that one simple chain for each reading will not do."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Progress
from engine.histories import Histories
from engine.kinds.phm.condition.advance import advance
from engine.kinds.phm.condition.process import count_states, process_of
from engine.kinds.phm.condition.steps import steps_of
from engine.kinds.phm.condition.transitions import Transitions
from engine.kinds.phm.evidence.movement import Movement, check_movement
from engine.kinds.phm.fitting import Design, Fitted, Specification, fit_model, with_transitions
from engine.kinds.phm.model import Model
from engine.kinds.phm.selection.transforms import number
from engine.kinds.phm.selection.trials import Step
from engine.numerics.weighted import quantile
from engine.wording import in_words

JOINT_STATES = 64  # twice as many make a policy several times slower
FEWEST_BANDS = 4  # that a reading is cut down to, to join a chain
RANGES = 3, 6  # the numbers of age ranges tried, in turn
LEAST_GAIN, LEAST_FURTHER_GAIN = 3.84, 1.0  # in 2 ln L: for the first ranges (χ² at 5%), and then for more
LEAP = 20  # a risk this many times that at the inspection before is an abrupt warning
CELLS = 18  # ranges of age in `_log_likelihood_of_ages`; more are more exact, and slower
MOST_STATES_TO_COMPARE = 700  # a larger model skips that likelihood, to save time


def choose_chains(
    histories: Histories, specification: Specification, progress: Progress
) -> tuple[Fitted, Transitions, list[Step]]:
    """The fit, and how its transitions are estimated. Joint chains and age ranges that were asked for are kept."""
    how, terms = specification.transitions, specification.covariates
    steps: list[Step] = []
    fitted = fit_model(histories, specification, progress)
    if how.method == "counts":  # its one-step matrices cannot be smoothed
        return fitted, how, steps
    movement = check_movement(fitted)
    bands = {covariate.name: len(covariate.values) for covariate in fitted.model.covariates}
    if not how.joint and (groups := _groups(bands, movement)):
        fewer = {name: count for group in groups for name, count in _within_limit(bands, group).items()}
        terms = [replace(term, band_count=fewer.get(term.name)) for term in terms]
        how = replace(how, joint=groups, smooth=True)
        fitted = fit_model(histories, replace(specification, covariates=terms, transitions=how))
        movement = check_movement(fitted)
        reason = "{} move as one chain, because they depend on each other."
        steps += [Step("changed", None, reason.format(in_words(group))) for group in groups]

    if not how.age_breaks and fitted.design.histories.names and not _warns_abruptly(fitted):
        fitted, how, reason = _with_age_ranges(fitted, how, movement.changing_with_age())
        if how.age_breaks:
            ages = in_words([f"{age:.12g}" for age in how.age_breaks])
            steps.append(Step("changed", None, f"The transitions have age ranges that break at {ages}: {reason}."))
    return fitted, how, steps


def _with_age_ranges(fitted: Fitted, how: Transitions, changing: list[str]) -> tuple[Fitted, Transitions, str]:
    """Adds age ranges while the test of homogeneity rejects, or while they raise the likelihood of the lives' ages.

    The likelihood finds what the test misses among a noisy reading's many moves: wear that starts more often with age.
    """
    reason = f"the movement of {in_words(changing)} changes with age" if changing else ""
    for count in RANGES:
        if not (breaks := _breaks(fitted.design, count)):
            break
        finer = with_transitions(fitted, ranged := replace(how, age_breaks=breaks, smooth=True))
        is_needed = check_movement(fitted).changing_with_age() if how.age_breaks else changing
        least = LEAST_FURTHER_GAIN if how.age_breaks else LEAST_GAIN
        if not is_needed and _gain(finer.model, fitted.model, fitted.design.histories) <= least:
            break
        how, fitted = ranged, finer
    return fitted, how, reason or "the model's lives are then more like those on record"


def _groups(bands: dict[str, int], movement: Movement) -> list[list[str]]:
    """Joins the most clearly dependent pair first, and so on while a chain can be kept within the limit."""
    group = {name: frozenset([name]) for name in bands}
    for one, other in movement.moving_together():
        both = group[one] | group[other]
        if math.prod(min(bands[name], FEWEST_BANDS) for name in both) <= JOINT_STATES:
            group |= dict.fromkeys(both, both)
    return [
        [name for name in bands if name in members] for members in dict.fromkeys(group.values()) if len(members) > 1
    ]


def _within_limit(bands: dict[str, int], group: list[str]) -> dict[str, int]:
    """The reduced numbers of bands that fit the group into JOINT_STATES. The covariate with most loses one first."""
    counts = {name: bands[name] for name in group}
    while math.prod(counts.values()) > JOINT_STATES:
        counts[max(counts, key=counts.__getitem__)] -= 1
    return {name: count for name, count in counts.items() if count < bands[name]}


def _warns_abruptly(fitted: Fitted) -> bool:
    """Whether most failures follow a leap in risk at their last inspection, as with a chip detector.

    A Markov chain predicts that many such leaps end in failure between inspections, though on record they were seen in
    time. With age ranges as well, the policy would replace sound components to avoid them.
    """
    histories, knots = fitted.design.histories, fitted.design.knots
    gamma = {covariate.name: covariate.gamma for covariate in fitted.model.covariates}
    in_time = np.flatnonzero(knots.seen.any(axis=0) & (knots.age < histories.end[knots.life]))
    life, composite = knots.life[in_time], [gamma[name] for name in histories.names] @ knots.values[:, in_time]
    leapt = (np.diff(composite, prepend=0.0) > math.log(LEAP)) & (np.diff(life, prepend=-1) == 0)
    failures = histories.weights * histories.failed
    return bool(failures[life[leapt & (np.diff(life, append=-1) != 0)]].sum() > failures.sum() / 2)


def _breaks(design: Design, count: int) -> list[float]:
    """Round ages that share the steps between readings evenly among so many ranges."""
    steps = steps_of(design.knots, range(len(design.histories.names)), through_services=True)
    if not len(ages := steps.stop):
        return []
    edges = quantile(ages, np.arange(1, count) / count, design.histories.weights[steps.life])
    return sorted({float(number(edge, 100 * edge)) for edge in edges if edge < ages.max()})


def _gain(model: Model, over: Model, histories: Histories) -> float:
    if count_states(model) > MOST_STATES_TO_COMPARE:
        return 0.0
    return 2 * (_log_likelihood_of_ages(model, histories) - _log_likelihood_of_ages(over, histories))


def _log_likelihood_of_ages(model: Model, histories: Histories) -> float:
    """Σ ln h(end) at failures − Σ (H(end) − H(entry)), for a new component's hazard averaged over its readings.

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
