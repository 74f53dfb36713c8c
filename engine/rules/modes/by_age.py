"""Independent modes of a new component, replaced at a fixed age. No simulation is needed.

Qₘ(T) = ∫₀ᵀ hₘ·R and W(T) = ∫₀ᵀ R, where R = exp(−Σ Hₘ).
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.options import LongRun
from engine.prediction.remaining_life import FirstFailure, LifeDistribution
from engine.rules.by_age import RENEWAL_STEPS, later_failures
from engine.rules.cycles import CHANCES
from engine.rules.modes.costs import Cycle, Terms
from engine.rules.modes.futures import EndingTable, ending_table
from engine.rules.modes.rule import finite_hazard, outlook_of
from engine.rules.pricing import lifetime_of

_PIECES = 16  # into which each step of the lifetime's own table is cut


class NewLives:
    def __init__(self, lives: Sequence[LifeDistribution], terms: Terms) -> None:
        """Each of the `lives` has one row."""
        self.terms = terms
        self.lifetime = lifetime_of(FirstFailure(lives), float(terms.run_ins.max()))
        coarse = np.log(self.lifetime.ages)
        ages = np.exp(np.interp(np.arange(_PIECES * (len(coarse) - 1) + 1) / _PIECES, np.arange(len(coarse)), coarse))
        self.ages = np.union1d(ages, [0.0, *terms.run_ins[terms.run_ins < ages[-1]]])
        self._hazards = np.array([hazard_of_new(life, self.ages) for life in lives])
        _, failing, self._worked = outlook_of(self.ages, self._hazards)
        self._failing = failing / failing[:, -1].sum()  # the table ends just short of the last failure

    def cycle(self, age: Floats | float) -> Cycle:
        pairs = list(zip(self._failing, self.terms.run_ins, strict=True))
        failing = np.stack([np.interp(age, self.ages, each) for each, _ in pairs], axis=-1)
        early = np.stack([np.interp(np.minimum(age, run_in), self.ages, each) for each, run_in in pairs], axis=-1)
        return Cycle(failing, early, np.asarray(np.interp(age, self.ages, self._worked)))

    def best_age(self, interval: float) -> float:
        """Any age after the run-in, or that of an inspection where the terms say so. Infinite to run to failure."""
        ages = self.ages[(self._failing.sum(axis=0) <= 0.999) & (self.ages > 0)]
        if self.terms.at_inspections:
            ages = interval * np.unique(np.ceil(ages / interval))
        ages = np.append(ages[ages >= self.terms.run_ins.max() * (1 - 1e-9)], math.inf)
        rates = self.terms.losses.rate(self.cycle(ages))
        return math.inf if rates[-1] <= rates.min() * (1 + 1e-7) else float(ages[rates.argmin()])

    def endings(self, age: float) -> EndingTable:
        failing = self.cycle(age).failing
        ages = [
            np.interp(CHANCES * chance, each, self.ages) for chance, each in zip(failing, self._failing, strict=True)
        ]
        return ending_table(failing, [*ages, np.full(len(CHANCES), min(age, self.ages[-1]))])


def best_block(left_alone: EndingTable, terms: Terms, mean_life: float, interval: float) -> tuple[Cycle, float]:
    """The best time between replacements that are made whatever failed in between; infinite to run to failure.

    A block of length T holds Mₘ(T) failures of mode m, where Mₘ = Fₘ + Mₘ ∗ dF.
    """
    times = np.linspace(0.0, 5 * mean_life + terms.run_ins.max(), RENEWAL_STEPS + 1)
    chances = np.diff(left_alone.cumulative, prepend=0.0) / left_alone.cumulative[-1]

    def failing_by(ages: Floats, mode: int) -> Floats:
        own = chances * (left_alone.modes == mode)
        middles = np.append(0.0, (np.cumsum(own) - own / 2)[own > 0])
        return np.asarray(np.interp(ages, np.append(0.0, left_alone.ages[own > 0]), middles))

    failing = np.array([failing_by(times, mode) for mode in range(len(terms.run_ins))])
    early = np.array([failing_by(np.minimum(times, run_in), mode) for mode, run_in in enumerate(terms.run_ins)])
    first = np.vstack([failing.sum(axis=0), failing, early])
    blocks = np.unique(interval * np.ceil(times / interval)) if terms.at_inspections else times
    blocks = blocks[(blocks > 0) & (blocks >= terms.run_ins.max()) & (blocks <= times[-1])]
    total, *counts = (np.interp(blocks, times, each) for each in first + later_failures(first))
    failures, early_failures = np.split(np.array(counts) / (1 + total), 2)
    shares = np.bincount(left_alone.modes + 1, chances, len(failing) + 1)[1:].astype(float)
    to_failure = Cycle(shares, early[:, -1], np.asarray(chances @ left_alone.ages))
    rates = terms.losses.rate(Cycle(failures.T, early_failures.T, blocks / (1 + total)))
    if not len(blocks) or terms.losses.rate(to_failure) <= rates.min():
        return to_failure, math.inf
    best = int(rates.argmin())
    return Cycle(failures[:, best], early_failures[:, best], blocks[best] / (1 + total[best])), float(blocks[best])


def hazard_of_new(life: LifeDistribution, ages: Floats) -> Floats:
    """The cumulative hazard of a distribution with one row, at ages of any shape."""
    return finite_hazard(life, ages.reshape(1, -1)).reshape(ages.shape)


def own_age(life: LifeDistribution, rule: LongRun) -> float:
    """The age at which one mode's rule replaces, when it has only age to go by. That is where F reaches its Q."""
    if rule.age or rule.failure_probability > 1 - 1e-9:
        return rule.age or math.inf
    if rule.failure_probability < 1e-6:
        return rule.mean_cycle
    return float(life.summarise(np.array([rule.failure_probability]))[1][0, 0])
