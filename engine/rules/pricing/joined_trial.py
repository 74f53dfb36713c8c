"""A trial of modes that each have a rule of their own, which is kept or gives way to one control limit for them all."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from engine.arrays import Bools, Floats, Progress, ignore_progress
from engine.histories import Histories
from engine.histories.moments import delay_services, moments_of
from engine.prediction.predictor import Samples
from engine.rules.by_age import Lifetime, lifetime_of, tabulated_lifetime
from engine.rules.control_limit import ControlLimit
from engine.rules.costs import Terms
from engine.rules.policy import Policy
from engine.rules.pricing.endings import stops_of
from engine.rules.pricing.trial import STATES_AT_ONCE, SampledMode, Trial
from engine.rules.readings import prepare
from engine.rules.renewals import SampleFutures
from engine.rules.risk_ahead import STEPS, times_ahead
from engine.rules.rule import Rule

_MOST_FUTURES = 40_000  # that are stored for forecasts, which is about a megabyte
# The quantiles of life at which a lifetime is estimated: far enough apart that a curve through them is smooth.
_LIFETIME_LEVELS = np.append(expit(np.linspace(-7.0, 7.0, 29)), 1.0)


@dataclass(frozen=True, eq=False)
class Mode(SampledMode):
    policy: Policy

    @property
    def watches(self) -> bool:
        return self.samples is not None and self.policy.options.watches_condition

    @property
    def own_age(self) -> float:
        """At which its own rule replaces, when that has only age to go by. That is where F reaches the rule's Q."""
        rule = self.policy.rule.long_run
        assert rule
        if rule.age or rule.failure_probability > 1 - 1e-9:
            return rule.age or math.inf
        if rule.failure_probability < 1e-6:
            return rule.mean_cycle
        return float(self.life.summarise(np.array([rule.failure_probability]))[1][0, 0])

    @cached_property
    def own_waits(self) -> Floats:
        """Of its own rule, at each of its samples' moments."""
        assert self.samples
        first, which = self.distinct
        batches = np.array_split(first, len(first) // STATES_AT_ONCE + 1)
        return np.concatenate([self.policy.decide(self.samples.states[rows]).wait for rows in batches])[which]


def mode_of(policy: Policy, name: str, histories: Histories | None = None) -> Mode:
    """Each of a component's modes needs another `name`. An alarm needs the `histories`, on which it is priced."""
    predictor = policy.predictor
    if policy.rule.alarms and histories is not None:
        lives = delay_services(histories)
        moments = moments_of(lives)
        samples: Samples | None = Samples(lives, moments, prepare(policy, lives, moments).states)
    else:
        samples = predictor.samples(policy.inspection_interval, seed=zlib.crc32(name.encode()))
    return Mode(predictor, predictor.new_life(), samples, policy)


def retained_wait(rule: Rule, wait: Floats, is_inspected: Bools) -> Floats:
    """The `wait` of a mode's own rule where that still applies beside the one control limit, and otherwise infinite.

    An alarm always applies, since its reading need not be in the mode's hazard. So does any rule that watches condition
    until the first inspection, for the sake of a reading at the install.
    """
    return wait if rule.alarms else np.where(~is_inspected & rule.options.watches_condition, wait, np.inf)


class JoinedTrial(Trial):
    def __init__(
        self,
        modes: Sequence[Mode],
        interval: float,
        progress: Progress = ignore_progress,
        also_at: Sequence[float] = (),
    ) -> None:
        self.modes, terms = modes, Terms([mode.policy.options for mode in modes])
        new = lifetime_of([mode.life for mode in modes], terms.run_ins)
        super().__init__(modes, new, terms, interval, times_ahead(np.array([interval]), new.mean)[0], progress, also_at)

    def stops(self, rule: ControlLimit | None) -> Floats:
        """The age at which each life is replaced under one rule for all the modes, or else under their own."""
        if rule is None:
            ages = [mode.own_age for mode in self.modes if not mode.watches]
            return np.minimum(self._own_stops(only_retained=False), min(ages, default=math.inf))
        return super().stops(rule) if rule.limit is None else np.minimum(super().stops(rule), self._retained_stops)

    def error(self, stop: Floats) -> float | None:
        """The standard error of the cost rate, by the jackknife over the groups of lives."""
        if not self.terms.costs or (groups := int(self.group.max()) + 1) < 2:
            return None
        rates = np.array([self.terms.costs.rate(*self.cycle(stop, self.group != group)) for group in range(groups)])
        return float(np.sqrt((groups - 1) * rates.var()))

    def lifetime(self) -> Lifetime:
        """Of simulated lives left alone. Unlike `new`, it allows for modes that worsen together."""
        ages = np.union1d([0.0], np.quantile(self.lives.end, _LIFETIME_LEVELS))
        cycles = [self.cycle(np.full(len(self.cause), age)) for age in ages]
        table = np.maximum.accumulate([[*cycle.failing, cycle.working] for cycle in cycles])
        edges = np.union1d(ages, self.new.ages[self.new.ages < ages[-1]])
        *failing, worked = PchipInterpolator(ages, table)(edges).T
        return tabulated_lifetime(edges[1:], edges, np.array(failing), worked, self.terms.run_ins)

    def futures(self, stop: Floats, mean_cycle: float) -> SampleFutures | None:
        (life, age), (end, ending) = self.moments, self.endings(stop)
        rows = np.flatnonzero(end[life] >= (age + self.interval) * (1 - 1e-9))
        if not len(rows):
            return None
        weight = self.lives.weights[life[rows]]
        if len(rows) > _MOST_FUTURES or not self.is_simulated:
            rows = np.random.default_rng(0).choice(rows, _MOST_FUTURES, p=weight / weight.sum())
        inspection, until_then = age[rows] + self.interval, self.risk.hazards[:, self.state[rows], STEPS]
        after = self.hazard_within(rows, np.full(len(rows), 2 * self.interval)) - until_then
        left = np.maximum(end[life[rows]] - inspection, 0.0)
        return SampleFutures(inspection, self.terms.losses.failure @ after, left, ending[life[rows]], mean_cycle)

    @cached_property
    def _retained_stops(self) -> Floats:
        return np.asarray(np.maximum(self._own_stops(only_retained=True), self.terms.run_ins.max()))

    def _own_stops(self, only_retained: bool) -> Floats:
        """The age at which each life is replaced by the first of the modes' own rules that watch condition."""
        stop = np.full(len(self.cause), np.inf)
        for mode, rows in zip(self.modes, self.rows, strict=True):
            if mode.samples and mode.watches:
                wait, moments = mode.own_waits, mode.samples.moments
                wait = retained_wait(mode.policy.rule, wait, moments.age > 0) if only_retained else wait
                stop = np.minimum(stop, stops_of(mode.samples.lives, moments, wait)[rows])
        return stop
