"""Rough quantiles of life, and the ages at which the exact recursion is computed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.errors import EngineError
from engine.kinds.phm.condition.advance import advance, is_one_piece
from engine.kinds.phm.condition.process import Process

MAX_INTERVALS = 20_000  # of inspection or service in one life; bounds the time that a policy takes
DENSE_STATES = 64  # up to here a matrix for each interval is quicker than factors, and precision is cheap
DENSE_NUMBERS = 8_000_000  # bounds the memory of those matrices
_THINNING = 1.3  # the growth of each computed interval past the regular ones; larger is quicker, and coarser


@dataclass(frozen=True)
class Lifespan:
    """Ages that a new component outlives with the probability given, without preventive replacement."""

    median: float
    old: float  # 10⁻³
    oldest: float  # 10⁻⁶
    horizon: float  # 10⁻¹⁰


def lifespan_of(process: Process, interval: float) -> Lifespan:
    """Rough quantiles of life, from steps that grow with age. A held process changes state once an `interval`."""
    model = process.model
    ratio = 2 ** (1 / max(1.0, model.beta))
    # No life is shorter than in the worst state. Where that state is absurdly bad, start from the new ones.
    worst = min(process.composite.max(), process.composite[process.initial > 0].max() + 25 * model.beta)
    log_start = model.log_eta - (worst + 2) / model.beta
    age = math.exp(min(max(log_start, -300.0), 300.0))
    anchor, alive = 0.0, process.initial[None, None]
    # But wear may reach such a state in every life, long before that age. Go back until most are still alive.
    while worst < process.composite.max() and age > 1e-90 and _alive_at(process, age) < 0.6:
        age /= 4
    ages: list[float] = []
    hazards = [1e-300]
    while hazards[-1] < 24:
        if not 1e-100 < age < 1e100 or len(ages) > 2000:
            raise EngineError(
                "life_out_of_range",
                "The model gives lives too long or too short to compute. Check its β and η, and look for a band of "
                "extreme readings that is never left.",
            )
        if anchor > MAX_INTERVALS * process.service_interval:
            raise EngineError(
                "too_many_services",
                f"Lives can span more than {MAX_INTERVALS:,} services. Lengthen service_interval, or leave it out.",
            )
        rough = replace(process, held=False, step=(age - anchor) / 8)
        whole = math.floor((age - anchor) / interval + 1e-9) if process.held else 1
        if process.held:
            age = anchor + whole * interval if whole else age
            rough = replace(rough, held=whole <= 1, step=max(rough.step, interval))
        reached = advance(rough, alive, np.array([anchor]), np.array([age]))
        ages.append(age)
        hazards.append(max(-math.log(max(reached.sum(), 1e-300)), hazards[-1]))
        if whole:
            anchor, alive = age, reached
        age *= ratio
    levels = np.log(-np.log([0.5, 1e-3, 1e-6, 1e-10]))
    return Lifespan(*np.exp(np.interp(levels, np.log(hazards[1:]), np.log(ages))).tolist())


def _alive_at(process: Process, age: float) -> float:
    rough = replace(process, held=False, service_interval=math.inf, step=age / 8)
    return float(advance(rough, process.initial[None, None], np.zeros(1), np.array([age])).sum())


def inspection_ages(interval: float, regular: int, horizon: float) -> Floats:
    """The ages to compute at: `regular` intervals from age 0, then ever longer multiples of one, to the horizon."""
    counts = list(range(regular + 1))
    stride = 1.0
    while counts[-1] * interval < horizon:
        stride *= _THINNING
        counts.append(counts[-1] + int(stride))
    last = max(horizon, (counts[-2] + 1e-3) * interval)
    return np.asarray(np.minimum(np.array(counts, dtype=float) * interval, last))


class Timeline:
    """Advances vectors over the intervals between `ages`, many times over."""

    def __init__(self, process: Process, ages: Floats) -> None:
        self.process = process
        self.ages = ages
        self.intervals = len(ages) - 1
        self._matrices = None
        if process.states <= DENSE_STATES and self.intervals * process.states**2 <= DENSE_NUMBERS:
            self._matrices = advance(process, np.eye(process.states), ages[:-1], ages[1:])

    def carry(
        self, interval: int, vectors: Floats, *, backward: bool = False, wanted: Bools | None = None, few: bool = False
    ) -> Floats:
        """`advance` over one interval: chances of each state forward, or values of each state backward.

        Substeps are saved where only the `wanted` states count at the interval's end, or `few` lives are left.
        """
        if self._matrices is not None:
            matrix = self._matrices[interval]
            return np.dot(vectors, matrix.T if backward else matrix)  # type: ignore[no-any-return]
        start, stop = self.ages[interval : interval + 2, None]
        process = replace(self.process, coarse_after=0.0) if few else self.process
        # A service on the way can reset any state to a wanted one.
        if wanted is not None and is_one_piece(process, float(start[0]), float(stop[0])):
            process = replace(process, riskiest=process.composite.max(where=wanted, initial=-math.inf))
        carried: Floats = advance(process, vectors, start, stop, backward=backward)[0]
        return carried
