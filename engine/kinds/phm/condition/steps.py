"""The covariate process as observed: steps from one reading to the next, and the sojourns in bands they imply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, life_age_keys
from engine.histories import Knots
from engine.histories.pieces import spread


@dataclass(frozen=True, eq=False)
class Steps:
    life: Ints
    start: Floats
    stop: Floats
    before: Floats  # a row a measurement
    after: Floats
    serviced: Bools  # it ends in a service, until which the readings hold


@dataclass(frozen=True, eq=False)
class Sojourns:
    """Time in one state, at whose end the component is in the `following` state, which may be the same."""

    life: Ints
    start: Floats
    stop: Floats
    state: Ints
    following: Ints


def steps_of(knots: Knots, columns: Sequence[int], *, through_services: bool = False) -> Steps:
    """The steps between moments when any of these measurements was read. None spans a service that resets one.

    With `through_services`, such a service is a moment too, and the step up to it ends at the values that it leaves.
    """
    resets = knots.service & knots.reset_by_service[list(columns)].any()
    seen = knots.seen[list(columns)].any(axis=0) | (resets & through_services)
    read = np.flatnonzero(seen & ~knots.unread[list(columns)].any(axis=0))
    earlier, later = read[:-1], read[1:]
    joined = (knots.life[earlier] == knots.life[later]) & ((knots.age[earlier] < knots.age[later]) | resets[later])
    if resets.any() and not through_services:
        services = np.cumsum(resets)
        joined &= services[earlier] == services[later]
    earlier, later = earlier[joined], later[joined]
    before, after = (np.array([knots.values[column][at] for column in columns]) for at in (earlier, later))
    return Steps(knots.life[earlier], knots.age[earlier], knots.age[later], before, after, resets[later])


def state_of(values: Floats, bands: Sequence[Floats]) -> Ints:
    """The joint state of readings that have a row a measurement. The last measurement runs fastest."""
    state = np.zeros(values.shape[1], dtype=np.int64)
    for readings, edges in zip(values, bands, strict=True):
        state = state * (len(edges) + 1) + np.searchsorted(edges, readings, side="left")
    return state


def jumps(steps: Steps, bands: Sequence[Floats]) -> Sojourns:
    """Sojourns if the state holds until just before the next reading, and then jumps straight to the one read."""
    return Sojourns(steps.life, steps.start, steps.stop, state_of(steps.before, bands), state_of(steps.after, bands))


def crossings(steps: Steps, bands: Sequence[Floats]) -> Sojourns:
    """Sojourns if readings move in a straight line, and the state changes at each band edge that they cross.

    A service takes them straight to their new bands.
    """
    found = []
    for column, edges in enumerate(bands):
        before, after = steps.before[column], steps.after[column]
        band = np.searchsorted(edges, before, side="left")
        moved = (np.searchsorted(edges, after, side="left") - band) * ~steps.serviced
        step, number = spread(np.abs(moved))
        edge = edges[np.where(moved[step] > 0, band[step] + number, band[step] - number - 1)]
        stride = math.prod(len(later) + 1 for later in bands[column + 1 :])
        found.append((step, (edge - before[step]) / (after[step] - before[step]), np.sign(moved[step]) * stride))
    step, fraction, change = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(life_age_keys(step, fraction), kind="stable")  # by step, and then by the way along it
    step, fraction, change = step[order], fraction[order], change[order]

    whole = jumps(steps, bands)
    net = (whole.following - whole.state) * ~steps.serviced
    reached = whole.state[step] + np.cumsum(change) - (np.cumsum(net) - net)[step]
    # Edges of two measurements crossed at the same moment are one transition.
    distinct = np.ones(len(step), dtype=bool)
    distinct[:-1] = (step[1:] != step[:-1]) | (np.diff(fraction) > 1e-9)
    step, fraction, reached = step[distinct], fraction[distinct], reached[distinct]
    age = steps.start[step] + fraction * (steps.stop - steps.start)[step]
    return Sojourns(
        life=np.insert(whole.life, step, whole.life[step]),
        start=np.insert(whole.start, step + 1, age),
        stop=np.insert(whole.stop, step, age),
        state=np.insert(whole.state, step + 1, reached),
        following=np.insert(whole.following, step, reached),
    )
