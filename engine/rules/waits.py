"""How long to wait before replacing: by age, or by weighing the chance of failure against the life given up."""

import numpy as np

from engine.arrays import SAME_AGE, Floats
from engine.prediction.remaining_life import LifeDistribution

AT_ONCE = 1e-4  # of an inspection interval: a wait too short to plan for
STEPS = 32  # in which the time until the next inspection is searched
_FRACTIONS = np.linspace(0.0, 1.0, STEPS + 1)


def wait_by_age(setting: Floats | float, in_blocks: bool, age: Floats, meter: Floats) -> Floats:
    """Until the component reaches an age, or the asset's meter the end of the block in which it was installed."""
    if in_blocks and np.isfinite(setting).all():
        installed_in = np.floor(np.maximum(meter - age, 0.0) / setting + 1e-6)
        return np.asarray((installed_in + 1 - 1e-9) * setting - meter)
    return setting * (1 - SAME_AGE) - age


def times_between(earliest: Floats, latest: Floats) -> Floats:
    """A row of evenly spaced positive times for each pair."""
    length = np.maximum(latest - earliest, 1e-9 * latest)[:, None]
    return np.asarray(np.maximum(earliest[:, None] + length * _FRACTIONS, 1e-9 * length / STEPS))


def cumulative_hazard(life: LifeDistribution, ahead: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(life.log_cumulative_hazard(ahead), 300.0)))


def losses_by_waiting(ahead: Floats, cumulative: Floats, break_even: float) -> Floats:
    """F(u) − h* ∫R from each row's first time to each of its times u, the hazard being constant in a step.

    h* = ρ/K is the hazard that breaks even, when time is worth ρ and a failure costs K more than a replacement.
    """
    rises = np.maximum(np.diff(cumulative, axis=1), 1e-100)
    failing = np.exp(np.minimum(cumulative[:, :1] - cumulative[:, :-1], 0.0)) * -np.expm1(-rises)
    losses = np.zeros(ahead.shape)
    np.cumsum(failing * (1 - break_even * np.diff(ahead, axis=1) / rises), axis=1, out=losses[:, 1:])
    return losses


def best_wait(ahead: Floats, cumulative: Floats, break_even: float) -> Floats:
    """The wait that loses least in each row, which is where its hazard rises through the one that breaks even."""
    best, last = losses_by_waiting(ahead, cumulative, break_even).argmin(axis=1), ahead.shape[1] - 1
    steps = np.maximum(np.diff(ahead, axis=1), 1e-300)
    # Between the times tried, the hazard is taken to rise in a straight line.
    rows, node = np.arange(len(best)), np.clip(best, 1, last - 1)
    before, after = ((cumulative[rows, at + 1] - cumulative[rows, at]) / steps[rows, at] for at in (node - 1, node))
    rising = after > before
    passing = np.where(rising, node - 0.5 + (break_even - before) / np.where(rising, after - before, 1.0), best)
    place = np.clip(passing, np.maximum(best - 0.5, 0.0), best + 0.5)
    step = np.minimum(place.astype(np.int64), last - 1)
    return np.asarray(ahead[rows, step] + (place - step) * steps[rows, step])
