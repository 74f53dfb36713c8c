"""Simulated fleets whose truth is known."""

import numpy as np

from engine.histories import Histories
from engine.histories.pieces import spread

INTERVAL, DELAY, SHAPE, SCALE = 10.0, 25.0, 2.5, 300.0


def fleet(count, seed=0, warns=True, cut=False, shape=SHAPE):
    """Weibull lives. `errors` jumps within DELAY of a failure if it `warns`, and `noise` means nothing."""
    random = np.random.default_rng(seed)
    life = SCALE * random.weibull(shape, count)
    entry = np.where(cut & (random.random(count) < 0.5), random.uniform(0, 200, count), 0.0)
    end = np.minimum(life, entry + random.exponential(400, count)) if cut else life
    row, place = spread(np.maximum((end - entry) // INTERVAL, 0).astype(int))
    age = entry[row] + INTERVAL * (place + 1)
    errors = random.poisson(np.where(warns & (life[row] - age < DELAY), 12.0, 1.0))
    noise = random.normal(size=count)[row] + random.normal(size=len(row))
    none = np.zeros(count)
    lives = Histories(
        np.arange(count), entry, end, end == life, end < life, none * np.nan, np.full(count, ""), none,
        row, age, np.column_stack([errors, noise]), ("errors", "noise"), np.full(2, np.nan), np.ones(2, bool),
        np.empty(0, int), np.empty(0),
    )  # fmt: skip
    return lives.lives(end > entry)
