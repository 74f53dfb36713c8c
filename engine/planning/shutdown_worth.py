"""The expected saving from replacing a component at a shutdown, rather than keeping it.

For the working age T until the next shutdown, only failures are replaced. From then on each component is replaced at
its best age. Time is valued at ρ, the least long-run cost rate of age replacement, so the life left at T counts.

With K what a failure costs beyond a planned replacement C, a component that must run for s or more loses

    z(s) = C + min over w ≥ s of [K·F(w) − ρ∫₀ʷR].

Its successors must run until T too. For a new one and its successors, the loss g solves the renewal equation
g(s) = z₀(s) + ∫₀ˢ g(s − t) dF₀(t). Keeping the old one loses z(T) + ∫₀ᵀ g(T − t) dF(t).
The saving is that less g(T).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from engine.arrays import Floats, running_sum
from engine.options import Costs
from engine.prediction.remaining_life import (
    LifeDistribution,
    cumulative_hazards,
    first_failure,
)

# A model says little of a component that lasts beyond this quantile of its life.
OUTLIVED = 0.999
_STEPS = 128  # for the renewal equation between the shutdowns; the work grows with their square
_SETTLED = 10  # median lives, after which it no longer matters how much later the next shutdown is
_CHANCES = expit(np.linspace(-9.0, 9.0, 91))  # the quantiles at which a life is evaluated beyond T


class FailureMode(NamedTuple):
    """One way in which a component fails. A row a component."""

    left: LifeDistribution  # from its latest record
    new: LifeDistribution  # of the one that would replace it
    costs: Costs[float]
    age: Floats
    minimum_age: float  # before which a failure costs `costs.early` more


class Worth(NamedTuple):
    """A row a component; NaN where its remaining life is unknown."""

    saving: Floats  # before the cost of replacing, and given that it still runs at the shutdown
    fails_before: Floats  # the chance that it does not
    fails_between: Floats  # the chance that it then fails before the next, if it is left


class _LifeCurves(NamedTuple):
    """A life at _STEPS even steps up to T, and then at its quantiles."""

    penalty: Floats  # K·F at each time
    worked: Floats  # ∫R
    surviving: Floats  # the mean of R in each even step


def worth_of_replacing(modes: Sequence[FailureMode], lead: Floats, span: Floats) -> Worth:
    """`lead` is the working age until the shutdown, and `span` that from it to the next."""
    lefts = [mode.left for mode in modes]
    start = np.minimum(lead, _quantiles(lefts, np.array([OUTLIVED]))[:, 0])
    figures = _figures_from(modes, start, span)
    # A component that would pass the quantile OUTLIVED is priced there, or as it is today if that saves more. In the
    # model, the few that last so long are those whose condition improved, which is no reason to keep this one.
    if (start < lead).any():
        today = _figures_from(modes, 0 * start, span)
        figures = np.where((start < lead) & (today[0] > figures[0]), today, figures)
    return Worth(figures[0], _failing_by(lefts, lead), figures[1])


def _figures_from(modes: Sequence[FailureMode], start: Floats, span: Floats) -> Floats:
    """A row of savings, and one of the chances of failing within `span`, of components that have lasted to `start`."""
    planned = max(mode.costs.preventive for mode in modes)
    lefts, news = [mode.left for mode in modes], [mode.new for mode in modes]
    until = np.minimum(span, _SETTLED * _quantiles(news, np.array([0.5]))[:, 0])
    old = _life_curves(modes, lefts, planned, start, until, [mode.age + start for mode in modes])
    new = _life_curves(modes, news, planned, 0 * start, until, [0 * start] * len(modes))

    rate = np.min((planned + new.penalty[:, 1:]) / np.maximum(new.worked[:, 1:], 1e-200), axis=1, keepdims=True)
    old_loss, new_loss = (planned + _least_from_here(curves.penalty - rate * curves.worked) for curves in (old, new))
    # By parts, the renewal equation is ∫₀ˢ R₀(t) g′(s − t) dt = z₀(s). It is solved for g's rise in each step.
    rises = np.zeros((len(start), _STEPS))
    for step in range(_STEPS):
        earlier = (new.surviving[:, step:0:-1] * rises[:, :step]).sum(axis=1)
        rises[:, step] = (new_loss[:, step + 1] - earlier) / new.surviving[:, 0]
    saving = old_loss[:, _STEPS] - (old.surviving[:, ::-1] * rises).sum(axis=1)

    between = cumulative_hazards(lefts, np.column_stack([start, start + span])).sum(axis=0)
    return np.array([saving, -np.expm1(np.minimum(between[:, 0] - between[:, 1], 0.0))])


def _life_curves(
    modes: Sequence[FailureMode],
    lives: Sequence[LifeDistribution],
    planned: float,
    start: Floats,
    until: Floats,
    ages: Sequence[Floats],
) -> _LifeCurves:
    """The curves of lives that have survived to `start`, when they have these ages. Hazards are constant in a step."""
    gone = np.nan_to_num(_failing_by(lives, start))[:, None]
    later = _quantiles(lives, np.minimum(gone + (1 - gone) * _CHANCES, 1 - 1e-12)) - start[:, None]
    ahead = np.maximum.accumulate(np.hstack([until[:, None] * np.linspace(0.0, 1.0, _STEPS + 1), later]), axis=1)
    of_modes = (
        np.diff(np.maximum.accumulate(cumulative_hazards(lives, start[:, None] + ahead), axis=2), axis=2) + 1e-100
    )
    rises = of_modes.sum(axis=0)
    reliability = np.exp(-running_sum(rises))
    failing = reliability[:, :-1] * -np.expm1(-rises)
    penalties = [
        mode.costs.failure - planned + mode.costs.early * (age[:, None] + ahead[:, :-1] < mode.minimum_age)
        for mode, age in zip(modes, ages, strict=True)
    ]
    penalty = sum(own / rises * cost for own, cost in zip(of_modes, penalties, strict=True))
    surviving = failing / rises
    return _LifeCurves(running_sum(penalty * failing), running_sum(surviving * np.diff(ahead)), surviving[:, :_STEPS])


def _failing_by(lives: Sequence[LifeDistribution], ahead: Floats) -> Floats:
    return np.asarray(-np.expm1(-cumulative_hazards(lives, ahead[:, None]).sum(axis=0)[:, 0]))


def _quantiles(lives: Sequence[LifeDistribution], chances: Floats) -> Floats:
    """Quantiles of the first failure. One that is never reached is put at the end of the distribution's range."""
    life = first_failure(lives)
    found = life.summarise(chances)[1]
    return np.where(np.isinf(found), np.exp(life.log_range[:, 1:]), found)


def _least_from_here(values: Floats) -> Floats:
    return np.asarray(np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1])
