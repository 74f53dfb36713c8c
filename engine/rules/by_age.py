"""Rules that ignore condition: replacement at a fixed age, and in blocks at fixed times."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.options import Costs

RENEWAL_STEPS = 2048


@dataclass(frozen=True, eq=False)
class Lifetime:
    """The life of a new component that is left alone, under any kind of model."""

    at: Callable[[Floats], Floats]  # two columns: F, and ∫R from new, at these ages
    ages: Floats  # positive and rising, and close enough together to begin a search from
    mean: float
    earliest: float  # the end of the run-in period
    early: float  # the chance of failing before it

    @property
    def run_to_failure(self) -> Floats:
        """Q, W and the chance of an early failure."""
        return np.array([1.0, self.mean, self.early])


@dataclass(frozen=True, eq=False)
class Search:
    """The settings of a rule that were tried, which are ages or limits, and the best of them."""

    settings: Floats  # rising; the last is infinite, which is to run to failure
    results: Floats  # for each: Q, W, and the chance that a life ends in an early failure
    best: int
    method: str = "search"


def find_age(life: Lifetime, inspections: Floats | None, losses: Costs) -> Search:
    """The age T of least (C + K·F(T)) / ∫₀ᵀ R, downtime aside: any age, or that of one of the `inspections`."""

    def outcomes(ages: Floats) -> Floats:
        return np.column_stack([life.at(ages), np.full(len(ages), life.early)])

    return _cheapest(life, life.ages, inspections, outcomes, losses)


def find_block(life: Lifetime, inspections: Floats | None, losses: Costs) -> Search:
    """The best working time between replacements that are made whatever failed in between.

    A block of length T holds one planned replacement and M(T) failures, M being the renewal function.
    """
    longest = 5 * life.mean + life.earliest
    times = np.linspace(0.0, longest, RENEWAL_STEPS + 1)

    def first_failures(ages: Floats) -> Floats:
        return np.stack([life.at(at)[:, 0] for at in (ages, np.minimum(ages, life.earliest))])

    first = first_failures(times)
    later = later_failures(first)

    def outcomes(blocks: Floats) -> Floats:
        failures, early = first_failures(blocks) + np.stack([np.interp(blocks, times, row) for row in later])
        return np.column_stack([each / (1 + failures) for each in (failures, blocks, early)])

    candidates = np.union1d(life.ages, times[8::8])
    return _cheapest(life, candidates[candidates <= longest], inspections, outcomes, losses)


def renewals(at: Callable[[Floats], Floats], block: float, spent: Floats) -> Floats:
    """M(`block` − `spent`): the mean number of failures in what is left of a block. `at` is a `Lifetime`'s."""
    times = np.linspace(0.0, block, RENEWAL_STEPS + 1)
    first = at(times)[:, 0]
    return np.asarray(np.interp(block - spent, times, first + later_failures(first[None])[0]))


def later_failures(first: Floats) -> Floats:
    """Solve the renewal equation G = F + G ∗ dF by the trapezoid rule, for G − F.

    `first` holds the chance of the first life having failed, and of its having failed early. The convolution becomes
    a division of transforms; damping them keeps the periodic transform from wrapping around.
    """
    points = first.shape[1]
    size = 4 * (points - 1)
    damping = 1e-12 ** (np.arange(points) / size)
    steps = np.diff(first[0], prepend=0.0, append=first[0, -1])
    kernel = np.fft.rfft((steps[:-1] + steps[1:]) / 2 * damping, size)
    later = np.fft.irfft(np.fft.rfft(first * damping, size) * kernel / (1 - kernel), size)
    return np.asarray(np.maximum(later[:, :points] / damping, 0.0))


def _cheapest(
    life: Lifetime, ages: Floats, inspections: Floats | None, outcomes: Callable[[Floats], Floats], losses: Costs
) -> Search:
    """Search these ages for the least loss, refining around the best unless only `inspections` may be chosen."""
    earliest = life.earliest
    if inspections is not None:
        ages = inspections[inspections <= ages[-1]]
    elif len(ages := ages[ages >= earliest]):
        ages = np.union1d(ages, [earliest or ages[0]])
        for _ in range(3):
            best = int(losses.rate(*outcomes(ages).T).argmin())
            ages = np.union1d(ages, np.linspace(ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)], 65))
    results = np.vstack([outcomes(ages), life.run_to_failure])
    rates = losses.rate(*results.T)
    best = len(ages) if rates[-1] <= rates.min() * (1 + 1e-7) else int(rates.argmin())
    return Search(np.append(ages, math.inf), results, best)
