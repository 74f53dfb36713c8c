"""The table that makes remaining life a look-up.

It holds the drift D(age, state, ahead): the logarithm of the factor by which future movement between bands multiplies
the cumulative hazard that the present state would give on its own.

    −ln R(ahead | age, state) = exp(γ·z + D) · (H₀(age + ahead) − H₀(age))

Age and readings act on the hazard mostly through the two known factors, so what is left to interpolate is small and
smooth. Where nothing moves it is zero, and the look-up is exact.

A service would put a sharp bend in the drift, at a time ahead that changes with age. So the drift leaves services out
and is used up to the next one, and a second table takes over from there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.arrays import SAME_AGE, Floats, Progress, stage
from engine.kinds.phm.condition.advance import advance, log_baseline_increment
from engine.kinds.phm.condition.process import Process
from engine.kinds.phm.remaining_life.timeline import DENSE_STATES, MAX_INTERVALS, Lifespan, Timeline, inspection_ages

SERVICE_NUMBERS = 8_000_000  # bounds the size of the table of drift after a service
SERVICE_PERIODS = 64  # the most periods between services that it holds
SMALL_SHAPE = 0.2  # a β below this is fitted where the readings explain all the wear, and needs care near age 0
_MEDIUM_STATES = 700  # the tables' resolution halves beyond DENSE_STATES and again here, to bound the work


@dataclass(frozen=True, eq=False)
class AfterService:
    """The drift from the next service on, for those that reach it. It is counted ahead from that service."""

    interval: float
    starts: Floats  # of the periods between services that are tabulated; each also stands for those it precedes
    ages: Floats
    drift: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class LifeTable:
    ages: Floats
    aheads: Floats  # in geometric progression
    drift: NDArray[np.float32]  # age × state × ahead
    after_service: AfterService | None = None


def tabulate_life(process: Process, lifespan: Lifespan, interval: float, progress: Progress) -> LifeTable:
    if process.states == 1:
        aheads = np.array([1.0, 2, 4, 8]) * lifespan.median
        return LifeTable(np.array([0.0, lifespan.oldest]), aheads, np.zeros((2, 1, 4), dtype=np.float32))
    detail = 16 if process.states <= DENSE_STATES else 8 if process.states <= _MEDIUM_STATES else 4
    every = process.service_interval
    periods = math.ceil(lifespan.oldest / every) if every < lifespan.horizon else 0
    spare = max(periods * every - lifespan.oldest, 0.0) if periods else 0.0
    grid = _grid(process, replace(lifespan, horizon=lifespan.horizon + spare), interval, detail)
    # The interval is one of the times ahead, so the chance of failing before the next inspection is not interpolated.
    rungs = 4 if detail > 4 else 2  # times ahead to each doubling
    shortest, longest = math.log2(lifespan.median / interval) - 6 - detail / 4, math.log2(grid[-1] / interval)
    aheads = interval * 2 ** (np.arange(math.floor(shortest * rungs), math.ceil(longest * rungs) + 1) / rungs)
    ages = _table_ages(process, grid, lifespan.oldest, detail)
    unserviced = replace(process, service_interval=math.inf)
    drift = _tabulate(unserviced, grid, ages, aheads, detail, stage(progress, 0.0, 0.4 if periods else 1.0))
    after = _after_service(process, grid, periods, aheads, detail, stage(progress, 0.4, 1)) if periods else None
    return LifeTable(ages, aheads, drift, after)


def _grid(process: Process, lifespan: Lifespan, interval: float, detail: int) -> Floats:
    """The ages that bound the cells of the backward sweep. Only a held process depends on when it is inspected."""
    if process.held:
        regular = min(math.ceil(lifespan.oldest / interval), MAX_INTERVALS)
        return inspection_ages(interval, regular, max(lifespan.horizon + 2 * interval, 1.2 * lifespan.horizon))
    cell = interval * 2.0 ** math.floor(math.log2(lifespan.median / (2 * detail) / interval))
    ages = [0.0]
    while ages[-1] < 1.2 * lifespan.horizon:
        ages.append(ages[-1] + cell * 2 ** max(0, math.floor(math.log2((ages[-1] / cell + 0.5) / (4 * detail)))))
    return np.array(ages)


def _table_ages(process: Process, grid: Floats, oldest: float, detail: int) -> Floats:
    """The ages to tabulate: some of the grid's, further apart the older, and those at which the rates change."""
    cells = np.arange(max(2, min(int(np.searchsorted(grid, oldest)) + 1, len(grid) - 1)))
    spaced = (cells & -cells) * np.diff(grid)[cells] * 2 * detail > grid[cells] * 1.001
    ages = grid[cells[spaced | (cells == 0) | (cells == cells[-1])]]
    if process.model.beta < SMALL_SHAPE:  # H₀ then rises so steeply from 0 that the drift changes with ln(age)
        ages = np.union1d(ages, ages[1] * 0.5 ** np.arange(1, 25))
    breaks = process.model.age_breaks
    return ages if process.held else np.union1d(ages, breaks[breaks < ages[-1]])


def _tabulate(
    process: Process, grid: Floats, ages: Floats, aheads: Floats, detail: int, progress: Progress
) -> NDArray[np.float32]:
    drift = np.zeros((len(ages), process.states, len(aheads)), dtype=np.float32)

    # Near: straight from each age, up to one cell ahead.
    following = np.minimum(np.searchsorted(grid, ages * (1 - SAME_AGE)), len(grid) - 2)
    reach = np.full(len(ages), grid[1]) if process.held else np.diff(grid)[following]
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
    targets, survival = np.empty(0, dtype=np.int64), np.empty((0, process.states))
    halves = advance(process, ones, grid[:-1], middles, backward=True)[:, 0]
    starts = np.searchsorted(following, np.arange(len(grid)))
    for cell in range(timeline.intervals - 1, following[0] - 1, -1):
        kept = ((targets & -targets) * detail > targets - cell) | (targets == timeline.intervals - 1)
        later = timeline.carry(cell, survival[kept], backward=True) if kept.any() else survival[kept]
        targets, survival = np.append(cell, targets[kept]), np.vstack([halves[cell], later])
        for row in range(starts[cell], starts[cell + 1]):
            age = ages[row : row + 1]
            far = middles[targets] - age > 1.1 * aheads[near[row] - 1]
            reached = advance(process, survival, age, grid[cell : cell + 1], backward=True)[0, far]
            distances = middles[targets[far]] - age
            known = np.vstack([drift[row, :, : near[row]].T, _drift(process, reached, age, distances)])
            known_at = np.log(np.append(aheads[: near[row]], distances))
            drift[row] = _resample(known_at, _fill(known), np.log(aheads)).T
        if cell % 16 == 0:
            progress(1 - 0.7 * cell / timeline.intervals)
    return drift


def _after_service(
    process: Process, grid: Floats, periods: int, aheads: Floats, detail: int, progress: Progress
) -> AfterService:
    """The drift after the next service: tabulated from each service, then carried back to a few ages before it."""
    every = process.service_interval
    phases = np.linspace(0, 1 - 1e-8, detail // 2 + 1)
    room = int(np.clip(SERVICE_NUMBERS // (process.states * len(aheads) * len(phases)), 3, SERVICE_PERIODS))
    numbers = np.arange(periods)
    if periods > room:
        numbers = np.unique(np.round((periods - 1) * np.linspace(0, 1, room) ** 3))
    starts, services = (np.asarray(count * every, dtype=np.float64) for count in (numbers, numbers + 1))
    from_services = _tabulate(process, grid, services, aheads, detail, stage(progress, 0.0, 0.5))
    ages = starts[:, None] + phases * every
    drift = np.zeros((*ages.shape, process.states, len(aheads)), dtype=np.float32)
    for period, service in enumerate(services[:, None]):
        log_increments = log_baseline_increment(process.model, service, aheads)[:, None]
        hazards = np.exp(np.minimum(from_services[period].T + process.composite + log_increments, 300.0))
        survival, at = np.vstack([np.ones(process.states), np.exp(-hazards)]), service
        inspections = grid[grid < service * (1 - SAME_AGE)].tolist() if process.held else []
        for phase in range(len(phases) - 1, -1, -1):
            age = ages[period, phase : phase + 1]
            while inspections and inspections[-1] > age[0] * (1 + SAME_AGE):
                inspection = np.array([inspections.pop()])
                survival, at = advance(process, survival, inspection, at, backward=True)[0], inspection
            reached = advance(process, survival, age, at, backward=True)[0]
            if not process.held:  # a held process moves at the end of each advance, so it is only cut at inspections
                survival, at = reached, age
            given = np.where(reached[0] > 1e-200, reached[1:] / np.maximum(reached[0], 1e-200), 0.0)
            drift[period, phase] = _fill(_drift(process, given, service, aheads)).T
        progress(0.5 + 0.5 * period / len(services))
    return AfterService(every, starts, ages.ravel(), drift.reshape(ages.size, process.states, -1))


def _drift(process: Process, survival: Floats, age: Floats, ahead: Floats) -> Floats:
    """D = ln(−ln R) − γ·z − ln ΔH₀. It is NaN where the risk, or else survival, is too small to measure."""
    hazard = -np.log(np.clip(survival, 1e-200, 1 - 1e-15))
    drift = np.log(hazard) - process.composite - log_baseline_increment(process.model, age, ahead)[:, None]
    return np.where((hazard > 1e-10) & (survival > 1e-200), drift, np.nan)


def _fill(drift: Floats) -> Floats:
    """Give each gap (ahead × state) the nearest known drift before it, or else after it, or else none."""
    known = ~np.isnan(drift)
    nearest = np.maximum.accumulate(np.where(known, np.arange(len(drift))[:, None], known.argmax(axis=0)), axis=0)
    return np.nan_to_num(np.take_along_axis(drift, nearest, axis=0))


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
