"""The table that makes remaining life a look-up.

It holds the drift D(age, state, ahead): the logarithm of the factor by which future movement between bands multiplies
the cumulative hazard that the present state would give on its own.

    −ln R(ahead | age, state) = exp(γ·z + D) · (H₀(age + ahead) − H₀(age))

Age and readings act on the hazard mostly through the two known factors, so what is left to interpolate is small and
smooth. Where nothing moves it is zero, and the look-up is exact.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints, Progress
from engine.condition.advance import advance, log_exposure
from engine.condition.process import Process
from engine.remaining_life.timeline import DENSE_STATES, MAX_INTERVALS, Lifespan, Timeline, inspection_ages

TABLE_NUMBERS = 12_000_000
JUST_BEFORE = 1 - 1e-8


@dataclass(frozen=True, eq=False)
class LifeTable:
    ages: Floats
    aheads: Floats  # in geometric progression
    drift: NDArray[np.float32]  # age × state × ahead
    period: float  # beyond the last age the table repeats with this period, that of the services; 0 without them


def tabulate_life(process: Process, lifespan: Lifespan, interval: float, progress: Progress) -> LifeTable:
    if process.states == 1:
        flat = np.zeros((2, 1, 4), dtype=np.float32)
        return LifeTable(np.array([0.0, lifespan.oldest]), np.array([1.0, 2, 4, 8]) * interval, flat, 0.0)
    detail = 16 if process.states <= DENSE_STATES else 8 if process.states <= 700 else 4
    grid = _grid(process, lifespan, interval, detail)
    # The interval is a rung of the ladder, so the chance of failing before the next inspection is not interpolated.
    rungs = 4 if detail > 4 else 2
    shortest, longest = math.log2(lifespan.median / interval) - 6 - detail / 4, math.log2(grid[-1] / interval)
    aheads = interval * 2 ** (np.arange(math.floor(shortest * rungs), math.ceil(longest * rungs) + 1) / rungs)
    ages = _table_ages(process, grid, lifespan.oldest, detail, TABLE_NUMBERS // (process.states * len(aheads)))
    drift = np.zeros((len(ages), process.states, len(aheads)), dtype=np.float32)

    # Near: straight from each age, up to one cell ahead.
    following = np.minimum(np.searchsorted(grid, ages * (1 - 1e-10)), len(grid) - 2)
    reach = np.full(len(ages), interval) if process.held else np.diff(grid)[following]
    near = np.maximum(np.searchsorted(aheads, reach * (1 + 1e-9)), 1)
    ones = np.ones((1, process.states))
    for rung in range(near.max()):
        rows = np.flatnonzero(near > rung)
        survival = advance(process, ones, ages[rows], ages[rows] + aheads[rung], backward=True)[:, 0]
        drift[rows, :, rung] = _drift(process, survival, ages[rows], np.full(len(rows), aheads[rung]))
        progress(0.3 * rung / near.max())

    # Far: one sweep back from the horizon carries the survival to many ages at once, fewer of them the further off.
    # They lie mid-cell, because a held process loses lives in a burst after each inspection.
    timeline = Timeline(process, grid)
    middles = (grid[:-1] + grid[1:]) / 2
    targets = np.empty(0, dtype=np.int64)
    survival = np.empty((0, process.states))
    halves = advance(process, ones, grid[:-1], middles, backward=True)[:, 0]
    starts = np.searchsorted(following, np.arange(len(grid)))
    for cell in range(timeline.intervals - 1, -1, -1):
        kept = ((targets & -targets) * detail > targets - cell) | (targets == timeline.intervals - 1)
        later = timeline.backward(cell, survival[kept]) if kept.any() else survival[kept]
        targets, survival = np.append(cell, targets[kept]), np.vstack([halves[cell], later])
        for row in range(starts[cell], starts[cell + 1]):
            age = ages[row : row + 1]
            far = middles[targets] - age > 1.1 * aheads[near[row] - 1]
            reached = advance(process, survival[far], age, grid[cell : cell + 1], backward=True)[0]
            distances = middles[targets[far]] - age
            known = np.vstack([drift[row, :, : near[row]].T, _drift(process, reached, age, distances)])
            known_at = np.log(np.append(aheads[: near[row]], distances))
            drift[row] = _resample(known_at, _hold_where_lost(known), np.log(aheads)).T
        if cell % 16 == 0:
            progress(1 - 0.7 * cell / timeline.intervals)
    period = process.service_interval
    return LifeTable(ages, aheads, drift, period if period <= ages[-1] else 0.0)


def _grid(process: Process, lifespan: Lifespan, interval: float, detail: int) -> Floats:
    """The cells of the sweep. Only a held process depends on when it is inspected."""
    if process.held:
        regular = min(math.ceil(lifespan.oldest / interval), MAX_INTERVALS)
        return inspection_ages(interval, regular, max(lifespan.horizon, (regular + 2) * interval))
    cell = interval * 2.0 ** math.floor(math.log2(lifespan.median / (2 * detail) / interval))
    ages = [0.0]
    while ages[-1] < 1.2 * lifespan.horizon or len(ages) < 4:
        ages.append(ages[-1] + cell * 2 ** max(0, math.floor(math.log2(max(ages[-1] / cell, 1) / (4 * detail)))))
    return np.array(ages)


def _table_ages(process: Process, grid: Floats, oldest: float, detail: int, room: int) -> Floats:
    """Ages of the grid, further apart the older. The drift jumps at a service, so each has an age on either side."""
    cells = np.arange(max(2, min(int(np.searchsorted(grid, oldest)) + 1, len(grid) - 1)))
    widths = np.diff(grid)[cells]
    ages = grid[cells[((cells & -cells) * widths * 2 * detail > grid[cells]) | (cells == 0) | (cells == cells[-1])]]
    every = process.service_interval
    if every > ages[-1]:
        return np.asarray(ages)
    parts = int(np.clip(every / grid[1], 1, detail))
    services = max(1, min(int(ages[-1] / every), (min(room, 2000) - len(ages)) // (parts + 1)))
    phases = np.append(np.arange(parts) / parts, JUST_BEFORE)
    periodic = np.append((np.arange(services)[:, None] + phases).ravel(), services) * every
    periodic[parts :: parts + 1] = np.arange(1, services + 1) * every * JUST_BEFORE
    merged = np.sort(np.append(ages[ages < periodic[-1]], periodic))
    return np.asarray(merged[np.append(True, np.diff(merged) > 1e-9 * merged[1:])])


def _drift(process: Process, survival: Floats, age: Floats, ahead: Floats) -> Floats:
    """Zero where the risk is too small to measure, and NaN where survival is."""
    hazard = -np.log(np.clip(survival, 1e-200, 1 - 1e-15))
    drift = np.log(hazard) - process.composite - log_exposure(process.model, age, ahead)[:, None]
    return np.where(hazard < 1e-10, 0.0, np.where(survival > 1e-200, drift, np.nan))


def _hold_where_lost(drift: Floats) -> Floats:
    """Carry the last known drift forward."""
    last: Ints = np.maximum.accumulate(np.where(np.isnan(drift), 0, np.arange(len(drift))[:, None]), axis=0)
    return np.nan_to_num(np.take_along_axis(drift, last, axis=0))


def _resample(known_at: Floats, known: Floats, wanted_at: Floats) -> Floats:
    """Cubics through the four nearest points, kept between the two nearest, and constant beyond the last."""
    if len(known_at) < 4:
        return np.asarray(known[np.minimum(np.arange(len(wanted_at)), len(known) - 1)])
    at = np.minimum(wanted_at, known_at[-1])
    left = np.clip(np.searchsorted(known_at, at, side="right") - 1, 0, len(known_at) - 2)
    stencil = np.clip(left - 1, 0, len(known_at) - 4)[:, None] + np.arange(4)
    nodes = known_at[stencil]
    same = np.eye(4, dtype=bool)
    terms = (at[:, None] - nodes)[:, None, :] / (nodes[:, :, None] - nodes[:, None, :] + same)
    weights = np.zeros((len(at), len(known_at)))
    np.put_along_axis(weights, stencil, np.where(same, 1.0, terms).prod(axis=2), axis=1)
    low, high = np.minimum(known[left], known[left + 1]), np.maximum(known[left], known[left + 1])
    return np.asarray(np.clip(weights @ known, low, high))
