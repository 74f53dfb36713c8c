"""Rules that ignore condition: replacement at a fixed age, and in blocks at fixed times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import SAME_AGE, Floats
from engine.errors import EngineError
from engine.prediction.remaining_life import LifeDistribution, first_failure
from engine.rules.costs import Cycle, Terms
from engine.rules.renewals import CHANCES
from engine.rules.risk_ahead import RiskAhead
from engine.rules.search import bracket

RENEWAL_STEPS = 2048
_LONGEST_BLOCK = 5  # mean lives; a longer block is no different from running to failure
_TABLE_AGES = 1200
_PIECES = 16  # into which each step between those ages is cut, to integrate over it
_NARROWINGS, _NARROW_POINTS = 3, 65  # of a search, each of which makes its steps 32 times finer
_NO_GAIN = 1e-7  # a saving on running to failure, as a fraction, that is only rounding


@dataclass(frozen=True, eq=False)
class Lifetime:
    """The life of a new component that is left alone, under any kind of model."""

    at: Callable[[Floats], Floats]  # a row an age: F of each mode, and lastly ∫R from new
    ages: Floats  # positive and rising, and close enough together to begin a search from
    left_alone: Cycle
    run_ins: Floats  # the end of each mode's run-in period

    @property
    def mean(self) -> float:
        return float(self.left_alone.working)

    def failing(self, ages: Floats) -> Floats:
        """F, of all the modes together."""
        return np.asarray(self.at(ages)[:, :-1].sum(axis=1))

    def cycles(self, ages: Floats) -> Cycle:
        """Under replacement at each of these ages."""
        table = self.at(ages)
        return Cycle(table[:, :-1], table[:, -1], np.minimum(self.left_alone.early, table[:, :-1]))

    def cycle(self, age: float) -> Cycle:
        return Cycle.from_flat(self.cycles(np.array([age])).flat()[0]) if age < math.inf else self.left_alone


@dataclass(frozen=True, eq=False)
class Search:
    """The settings of a rule that were tried, which are ages or limits, and the best of them."""

    settings: Floats  # rising; the last is infinite, which is to run to failure
    results: Floats  # a row for each, as `Cycle.flat` gives it
    best: int
    method: str = "search"

    @property
    def setting(self) -> float:
        return float(self.settings[self.best])

    @property
    def cycle(self) -> Cycle:
        return Cycle.from_flat(self.results[self.best])


def wait_by_age(setting: Floats | float, in_blocks: bool, age: Floats, meter: Floats) -> Floats:
    """Until the component reaches an age, or the asset's meter the end of the block in which it was installed."""
    if in_blocks and np.isfinite(setting).all():
        installed_in = np.floor(np.maximum(meter - age, 0.0) / setting + 1e-6)
        return np.asarray((installed_in + 1 - 1e-9) * setting - meter)
    return setting * (1 - SAME_AGE) - age


def one_mode_lifetime(
    at: Callable[[Floats], Floats], ages: Floats, mean: float, run_in: float, early: float
) -> Lifetime:
    """For a model that has F and ∫R more exactly than a table would. `early` is the chance of an early failure."""
    return Lifetime(at, ages, Cycle(np.ones(1), np.asarray(mean), np.array([early])), np.array([run_in]))


def lifetime_of(modes: Sequence[LifeDistribution], run_ins: Floats) -> Lifetime:
    """From the life of one new component under each of these independent modes: Fₘ(T) = ∫₀ᵀ hₘ·R."""
    quantiles = first_failure(modes).summarise(CHANCES)[1][0]
    if not np.isfinite(quantiles).all():
        raise EngineError("no_long_run", "By this model some components never fail, so no rule has a long-run cost.")
    ages = np.union1d(quantiles, np.geomspace(quantiles[0] / 100, 1.5 * quantiles[-1], _TABLE_AGES))
    fine = np.exp(np.interp(np.arange(_PIECES * (len(ages) - 1) + 1) / _PIECES, np.arange(len(ages)), np.log(ages)))
    fine = np.union1d(fine, [0.0, *run_ins[run_ins < fine[-1]]])
    risk = RiskAhead.of(modes, fine[None])
    return tabulated_lifetime(ages, fine, risk.failing[:, 0], risk.worked[0], run_ins)


def tabulated_lifetime(ages: Floats, edges: Floats, failing: Floats, worked: Floats, run_ins: Floats) -> Lifetime:
    """From each mode's F, and ∫R, at `edges` that run from 0 to nearly the last failure."""

    def at(age: Floats) -> Floats:
        return np.column_stack([np.interp(age, edges, column) for column in (*failing, worked)])

    shares = failing[:, -1] / failing[:, -1].sum()
    return Lifetime(at, ages, Cycle(shares, np.asarray(worked[-1]), at(run_ins).diagonal()), run_ins)


def find_age(life: Lifetime, inspections: Floats | None, terms: Terms) -> Search:
    """The age T of least (C + K·F(T)) / ∫₀ᵀ R, downtime aside: any age, or that of one of the `inspections`."""
    return _search(life, life.ages, inspections, life.cycles, terms)


def find_block(life: Lifetime, inspections: Floats | None, terms: Terms) -> Search:
    """The best working time between replacements that are made whatever failed in between.

    A block of length T holds one planned replacement and Mₘ(T) failures of mode m, where Mₘ = Fₘ + Mₘ ∗ dF.
    """
    longest = _LONGEST_BLOCK * life.mean + life.run_ins.max()
    times = np.linspace(0.0, longest, RENEWAL_STEPS + 1)

    def first_failures(ages: Floats) -> Floats:
        """A row for failures of any mode, then one for each mode's, and one for each mode's early failures."""
        failing, _, early = life.cycles(ages)
        return np.vstack([failing.sum(axis=1), failing.T, early.T])

    later = _later_failures(first_failures(times))

    def cycles(blocks: Floats) -> Cycle:
        counts = first_failures(blocks) + np.stack([np.interp(blocks, times, row) for row in later])
        lives = 1 + counts[0]
        failing, early = np.split(counts[1:] / lives, 2)
        return Cycle(failing.T, blocks / lives, early.T)

    candidates = np.union1d(life.ages, times[8::8])
    return _search(life, candidates[candidates <= longest], inspections, cycles, terms)


def renewal_function(at: Callable[[Floats], Floats], block: float, spent: Floats) -> Floats:
    """M(`block` − `spent`): the mean number of failures in what is left of a block. `at` is a `Lifetime`'s."""
    times = np.linspace(0.0, block, RENEWAL_STEPS + 1)
    first = at(times)[:, 0]
    return np.asarray(np.interp(block - spent, times, first + _later_failures(first[None])[0]))


def _later_failures(first: Floats) -> Floats:
    """Solve the renewal equation G = F + G ∗ dF by the trapezoid rule, for G − F.

    The first row of `first` is F, and each other is the chance of one sort of failure. The convolution becomes a
    division of transforms; damping them keeps the periodic transform from wrapping around.
    """
    points = first.shape[1]
    size = 4 * (points - 1)
    damping = 1e-12 ** (np.arange(points) / size)
    steps = np.diff(first[0], prepend=0.0, append=first[0, -1])
    kernel = np.fft.rfft((steps[:-1] + steps[1:]) / 2 * damping, size)
    later = np.fft.irfft(np.fft.rfft(first * damping, size) * kernel / (1 - kernel), size)
    return np.asarray(np.maximum(later[:, :points] / damping, 0.0))


def _search(
    life: Lifetime, ages: Floats, inspections: Floats | None, cycles: Callable[[Floats], Cycle], terms: Terms
) -> Search:
    """Search these ages for the least loss, narrowing in on the best unless only `inspections` may be chosen."""
    earliest = life.run_ins.max()
    if inspections is not None:
        ages = inspections[inspections <= ages[-1]]
    elif len(ages := ages[ages >= earliest]):
        ages = np.union1d(ages, [earliest or ages[0]])
        for _ in range(_NARROWINGS):
            ages = np.union1d(ages, np.linspace(*bracket(ages, terms.losses.rate(*cycles(ages))), _NARROW_POINTS))
    results = np.vstack([cycles(ages).flat(), life.left_alone.flat()])
    rates = terms.losses.rate(*Cycle.from_flat(results))
    best = len(ages) if rates[-1] <= rates.min() * (1 + _NO_GAIN) else int(rates.argmin())
    return Search(np.append(ages, math.inf), results, best)
