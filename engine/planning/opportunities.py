"""Opportunistic replacement: which of an asset's other components to replace while it is stopped for one.

Part of a planned replacement's cost is that of the stop, which the others then share. A component is replaced at such
a stop if the value of its remaining life is at most a limit. If there were never another stop, that limit would be the
cost spared. A later stop may serve as well, so the limits are tuned on a simulated asset.

At a component's own cost rate ρ, whole cycles gain nothing on average. So the saving is counted at the opportunities
alone: the cost spared, and the penalty of a failure that was to come, less ρ for each unit of life given up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Progress, ignore_progress, stage
from engine.errors import EngineError
from engine.histories.moments import Moments, last_rows
from engine.prediction.predictor import States
from engine.rules.costs import PLANNED, UNKNOWN
from engine.rules.joined import JoinedPolicy
from engine.rules.pricing.joined_trial import JoinedTrial, Mode
from engine.rules.risk_ahead import RiskAhead, times_ahead

NEVER = -1.0  # a limit that no value of remaining life meets
_AGES = 64  # steps of age in the longest cycles, at which the value of the remaining life is computed
_FRACTIONS = np.array([0.0, 0.03, 0.08, 0.15, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0])  # of the cost spared, tried as limits
_ROUNDS = 2  # passes over the components, tuning one limit at a time
_AS_GOOD = 0.005  # limits within this fraction of the best saving count as equally good
_CYCLES = 12  # of the longest-lived component in each run, after the first two
_STOPS_IN_TUNING = 40_000  # simulated for each limit tried; more give less noise, and take longer
_STOPS_IN_PRICING = 500_000  # simulated for the final saving
_MOST_STOPS_IN_A_RUN = 5_000  # an asset that needs more is refused


class OpportunityLimit(NamedTuple):
    """When one component is replaced at another's stop."""

    limit: float | None  # on the value of its remaining life; None where an opportunity never pays
    age: float | None  # from which the limit is met, where it goes by age alone
    share: float  # of its lives that end at another's stop


@dataclass(frozen=True)
class Opportunities:
    choices: list[OpportunityLimit]
    saving: float  # for each unit of working age
    error: float  # the saving's standard error
    stop_rate: float  # stops for each unit of working age
    stop_rate_apart: float  # the same without opportunistic replacement


class Component:
    """Sample cycles of one component under its own policy, with the value of the remaining life at each age."""

    def __init__(
        self, policy: JoinedPolicy, modes: Sequence[Mode], rate: float, shared_cost: float, progress: Progress
    ) -> None:
        """`rate` is its long-run cost rate."""
        pricing, costs = policy.rule.pricing, policy.rule.terms.costs
        assert pricing
        assert costs
        table = pricing.endings
        self.spared, self.by_age = min(shared_cost, costs.preventive), not any(mode.samples for mode in modes)
        self.own_cost = costs.preventive - self.spared
        longest = table.ages[np.searchsorted(table.cumulative, 0.99 * table.cumulative[-1])]
        ages = (np.arange(1, _AGES + 1) * longest / _AGES).tolist()
        trial = JoinedTrial(modes, policy.inspection_interval, progress, ages)
        self.mean_life = trial.new.mean
        self.end, ending = trial.endings(trial.stops(pricing.rule))
        # A censored sample life is given an ending drawn from those of lives that reached its age.
        cut = ending == UNKNOWN
        self.end[cut], ending[cut] = table.draw(self.end[cut], np.random.default_rng(0))
        weight = trial.lives.weights * ((trial.lives.entry == 0) & (trial.lives.end > 0) & (self.end > 0))
        if not weight.any():
            raise EngineError(
                "no_histories", "None of a component's lives is on record from new, so it cannot be simulated."
            )
        self.penalty = np.where(ending == PLANNED, 0.0, costs.penalty(rate)[ending])
        self.penalty += (ending != PLANNED) * costs.early[ending] * (self.end < policy.rule.terms.run_ins[ending])
        self.mean_cycle = float(weight @ self.end / weight.sum())
        cycle_cost = costs.preventive - rate * costs.preventive_time + weight @ self.penalty / weight.sum()
        self.rate = float(cycle_cost) / self.mean_cycle

        # A row a life, and a column for each step of age.
        self._step, lives = ages[0], np.arange(len(self.end))[:, None]
        grid = np.broadcast_arrays(lives, np.append(0.0, ages))
        latest = trial.state[last_rows(*trial.moments, Moments(*grid))]
        self._worth = _worth_of_life_left(trial.risk, costs.penalty(rate), rate)[latest]
        self._worth[grid[1] < policy.rule.minimum_age] = np.inf
        self._cumulative, self.groups = np.cumsum(weight), int(trial.group.max()) + 1
        self._edges = np.append(0.0, np.cumsum(np.bincount(trial.group, weight)))
        if (np.diff(self._edges) == 0).any():
            self._edges, self.groups = self._edges[[0, -1]], 1

    def draw(self, group: Ints, uniform: Floats) -> Ints:
        """A new cycle for each run, from among the sample lives of its group."""
        low, high = self._edges[group % self.groups], self._edges[group % self.groups + 1]
        found: Ints = np.searchsorted(self._cumulative, low + (1 - uniform) * (high - low))
        return np.minimum(found, len(self.end) - 1)

    def worth(self, life: Ints, age: Floats) -> Floats:
        return np.asarray(self._worth[life, np.minimum(age / self._step, _AGES).astype(np.int64)])

    def age_at(self, limit: float) -> float | None:
        """The age at which the value of the remaining life falls to the limit; None unless it depends on age alone."""
        if not self.by_age:
            return None
        worth = np.minimum.accumulate(np.minimum(self._worth[self.end.argmax()], 1e300))
        return float(min(self._step * np.interp(-limit, -worth, np.arange(_AGES + 1)), self.end.max()))


def worth_now(policy: JoinedPolicy, states: States, rate: float, mean_life: float) -> Floats:
    """The value of the remaining life in each state. Infinite within the run-in period, when nothing is replaced."""
    assert policy.rule.terms.costs
    ahead = times_ahead(np.full(len(states.age), policy.inspection_interval), mean_life)
    risk = RiskAhead.of(policy.predictor.remaining_life(states).by_mode, ahead)
    worth = _worth_of_life_left(risk, policy.rule.terms.costs.penalty(rate), rate)
    return np.where(states.age < policy.rule.minimum_age, np.inf, worth)


def _worth_of_life_left(risk: RiskAhead, penalties: Floats, rate: float) -> Floats:
    """What is given up by replacing now and not after the best wait: ρ∫R − Σ Kₘ·Fₘ at its greatest."""
    return np.asarray(0.0 - risk.losses(penalties, rate).min(axis=1))


class _RunTotals(NamedTuple):
    """A row a run."""

    gain: Floats
    stops: Floats
    replaced: Floats  # a column a component
    at_opportunities: Floats
    time: float


def find_opportunities(components: Sequence[Component], progress: Progress = ignore_progress) -> Opportunities:
    """Tunes one component's limit at a time, and then prices the limits on other random numbers."""
    longest = max(component.mean_cycle for component in components)
    stop_rate = sum(1 / component.mean_cycle for component in components)
    if (stops := (_CYCLES + 2) * longest * stop_rate) > _MOST_STOPS_IN_A_RUN:
        raise EngineError(
            "lives_too_unlike",
            f"The asset stops {longest * stop_rate:.0f} times in the life of its longest-lived component, which is too "
            "many to simulate. Join the components without that one.",
        )
    limits = np.array([0.4 * component.spared for component in components])
    turns = [*range(len(components))] * _ROUNDS
    runs = max(int(_STOPS_IN_TUNING / stops), 20)
    for turn, number in enumerate(turns):
        tried = np.tile(limits, (len(_FRACTIONS) + 1, 1))
        tried[:, number] = [NEVER, *_FRACTIONS * components[number].spared]
        part = stage(progress, 0.8 * turn / len(turns), 0.8 * (turn + 1) / len(turns))
        tally = _simulate(components, tried, runs, longest, 1, part)
        # Several limits often save about the same. The lowest of them discards the least life.
        gains = tally.gain.reshape(-1, runs).sum(axis=1)
        limits = tried[(gains >= gains.max() - _AS_GOOD * abs(gains.max())).argmax()]
    groups = max(component.groups for component in components)
    runs = groups * max(int(_STOPS_IN_PRICING / stops / groups), 2)
    tally = _simulate(components, limits[None], runs, longest, 2, stage(progress, 0.8, 1.0))
    savings = tally.gain.reshape(-1, groups).mean(axis=0) / tally.time if groups > 1 else tally.gain / tally.time
    if savings.mean() <= 0:
        return Opportunities([OpportunityLimit(None, None, 0.0)] * len(components), 0.0, 0.0, stop_rate, stop_rate)
    shares = tally.at_opportunities.sum(axis=0) / np.maximum(tally.replaced.sum(axis=0), 1)
    choices = [
        OpportunityLimit(None, None, 0.0) if limit == NEVER else OpportunityLimit(limit, component.age_at(limit), share)
        for component, limit, share in zip(components, limits.tolist(), shares.tolist(), strict=True)
    ]
    error = float(savings.std(ddof=1) / np.sqrt(len(savings)))
    return Opportunities(choices, float(savings.mean()), error, float(tally.stops.mean() / tally.time), stop_rate)


def _simulate(
    components: Sequence[Component], limits: Floats, runs: int, longest: float, seed: int, progress: Progress
) -> _RunTotals:
    """So many runs for each row of `limits`, all rows on the same random numbers. The first two cycles do not count."""
    begin, horizon = 2 * longest, (_CYCLES + 2) * longest
    limits, run = np.repeat(limits, runs, axis=0), np.tile(np.arange(runs), len(limits))
    random = np.random.default_rng(seed)
    # Counting starts at another time in each run, since components that began new together keep in step for long.
    now = -longest * random.random(runs)[run]
    uniforms = [random.random((runs, int(3 * horizon / component.mean_cycle) + 8)) for component in components]
    life, drawn = np.zeros(limits.shape, dtype=np.int64), np.zeros(limits.shape, dtype=np.int64)
    installed, due = np.zeros(limits.shape), np.zeros(limits.shape)
    tally = _RunTotals(
        np.zeros(len(run)), np.zeros(len(run)), np.zeros(limits.shape), np.zeros(limits.shape), horizon - begin
    )

    def renew(number: int, rows: Ints) -> None:
        uniform = uniforms[number][run[rows], drawn[rows, number] % uniforms[number].shape[1]]
        life[rows, number] = new = components[number].draw(run[rows], uniform)
        installed[rows, number], due[rows, number] = now[rows], now[rows] + components[number].end[new]
        drawn[rows, number] += 1

    rows = np.arange(len(run))
    for number in range(len(components)):
        renew(number, rows)
    while len(rows := rows[due[rows].min(axis=1) < horizon]):
        now[rows], cause = due[rows].min(axis=1), due[rows].argmin(axis=1)
        progress(float(np.clip(now.mean() / horizon, 0.0, 1.0)))
        counts = now[rows] >= begin
        tally.stops[rows] += counts
        for number, component in enumerate(components):
            own, age = life[rows, number], now[rows] - installed[rows, number]
            left, limit = due[rows, number] - now[rows], limits[rows, number]
            # One that is due at this very stop has no life left to give up, and a new one is never replaced again.
            is_ripe = (component.worth(own, age) <= limit) | ((left <= 1e-9 * longest) & (limit != NEVER))
            taken = (cause != number) & is_ripe & (age > 0)
            tally.gain[rows] += (counts & taken) * (component.spared + component.penalty[own] - component.rate * left)
            tally.at_opportunities[rows, number] += counts & taken
            tally.replaced[rows, number] += counts & (taken | (cause == number))
            renew(number, rows[taken | (cause == number)])
    return tally
