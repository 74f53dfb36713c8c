"""The control-limit rule: replace once the risk reaches a limit, and the search for the best limit.

    T_d = inf{t: K·h(t, Z(t)) ≥ d}      Φ(d) = (C + K·Q(d)) / W(d)      Banjevic et al. (2001), equations 14 and 16

C is a preventive replacement's cost, C + K a failure's, Q the chance that a life ends in failure, W the mean life.
Limits are logarithms of a hazard, ln(d/K). With `any_time` the risk is the hazard of the state last seen. With
`inspection` it is the mean hazard over the coming interval, (1 − R) / ∫R.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats, Progress
from engine.kinds.phm.condition.advance import log_baseline
from engine.kinds.phm.policy.interval_tables import IntervalTables
from engine.options import Costs
from engine.rules.by_age import Search

NEGLIGIBLE = 1e-11  # a probability of still being in service, below which the recursion drops a limit
FEW = 1e-3  # once fewer lives than this are left, they add so little to Q and W that longer substeps will do
TOLERANCE = 1e-7  # relative difference in cost that is not worth a search
BESIDE = 1e-7  # how far from a jump of Φ its two sides are tried
_FIXED_POINT_STEPS = 8  # the most, before the whole range is searched
_NEAR_FLOOR = 1e-4  # the iteration goes on only while Φ is within this fraction of the floor
# Limits tried in one pass: _WORK over the size of the tables, within these bounds. More search closer, and slower.
_WORK, _FEWEST_LIMITS, _MOST_LIMITS = 1e6, 20, 200


@dataclass(frozen=True, eq=False)
class Risks:
    """What is compared with the limit in each interval (row) and state (column)."""

    levels: Floats  # the highest that the risk gets in the interval
    allowed: Bools  # whether a replacement may be made in the interval
    any_time: bool

    def first_ages(self, limit: float, starts: Floats) -> Floats:
        """For each state, the first of the intervals' `starts` at which a replacement is allowed and due."""
        return np.asarray(np.where((self.levels >= limit) & self.allowed[:, None], starts[:, None], np.inf).min(axis=0))


def measure_risks(tables: IntervalTables, any_time: bool) -> Risks:
    ages, earliest, process = tables.plan.ages, tables.plan.earliest, tables.plan.process
    if any_time:
        worst_at = ages[1:] if process.model.beta > 1 else np.maximum(ages[:-1], earliest)
        levels = log_baseline(process.model, worst_at)[:, None] + process.composite
        return Risks(levels, ages[1:] > earliest * (1 + SAME_AGE), any_time)
    failing, working = np.maximum(tables.whole, 1e-300).transpose(1, 0, 2)
    allowed = (ages[:-1] > 0) & (ages[:-1] >= earliest * (1 - SAME_AGE))
    return Risks(np.log(failing) - np.log(working), allowed, any_time)


def crossing_ages(tables: IntervalTables, limits: Floats) -> Floats:
    """The age at which each state's hazard reaches each limit, ignoring run-in. 0 for a hazard that does not rise."""
    process = tables.plan.process
    if process.model.beta <= 1:
        return np.zeros((len(limits), process.states))
    rise = limits[:, None] - process.composite - log_baseline(process.model, np.array(1.0))
    return np.asarray(np.exp(np.minimum(rise / (process.model.beta - 1), 700.0)))


def evaluate(tables: IntervalTables, risks: Risks, limits: Floats) -> Floats:
    """Q and W for each of the rising `limits`, in one pass: Appendix 4 of Banjevic et al. (2001)."""
    plan, timeline = tables.plan, tables.timeline
    outcomes = np.zeros((len(limits), 2))
    alive = np.tile(plan.process.initial, (len(limits), 1))
    # Under any one limit a state is stopped part-way through one interval at most. Note the chance of that, and
    # account for those parts together at the end.
    stop_ages = np.maximum(crossing_ages(tables, limits), plan.earliest * (1 + SAME_AGE)).ravel()
    stopping = np.flatnonzero((stop_ages < plan.ages[-1]) & (stop_ages > 0) & risks.any_time)
    stop_intervals = np.searchsorted(plan.ages, stop_ages[stopping], side="right") - 1
    order = np.argsort(stop_intervals.astype(np.int16), kind="stable")
    stopping, stop_intervals = stopping[order], stop_intervals[order]
    bounds = np.searchsorted(stop_intervals, np.arange(timeline.intervals + 1)).tolist()
    stopped = np.zeros(len(stopping))

    # A state that is over the limit in one interval and the next is replaced between them, and adds nothing after.
    lowest = np.where(risks.allowed[:, None], risks.levels, -np.inf)
    lowest[:-1] = np.minimum(lowest[:-1], lowest[1:])

    done, states, few = 0, plan.process.states, False
    for interval in range(timeline.intervals):
        if risks.allowed[interval]:
            going = risks.levels[interval] < limits[done:, None]
            if bounds[interval] < bounds[interval + 1]:
                now = slice(bounds[interval], bounds[interval + 1])
                places = stopping[now] - done * states
                wanted = np.maximum(places, 0)
                stopped[now] = alive.ravel()[wanted] * ((places >= 0) & ~going.ravel()[wanted])
            alive *= going
        outcomes[done:] += np.dot(alive, tables.whole[interval].T)
        if interval % 4 == 3:
            finished = int(np.searchsorted(alive.sum(axis=1), NEGLIGIBLE))  # the lowest limits empty first
            done, alive = done + finished, alive[finished:]
            if done == len(limits):
                break
            few = alive.sum(axis=1).max() < FEW
        alive = timeline.carry(interval, alive, wanted=lowest[interval] < limits[-1], few=few)

    matters = stopped > NEGLIGIBLE / states
    rows, columns = np.divmod(stopping[matters], states)
    parts = tables.curves.at(stop_ages[stopping[matters]], columns) * stopped[matters, None]
    return outcomes + np.stack([np.bincount(rows, part, len(limits)) for part in parts.T], axis=1)


def find_limit(tables: IntervalTables, risks: Risks, losses: Costs[float], floor: float, progress: Progress) -> Search:
    """The cheapest limit. `floor` is the cost of the optimal rule, which no limit can beat.

    The fixed point d = Φ(d) comes first. Where the hazard is monotone it reaches the floor, which proves it best.
    Otherwise Φ has jumps and many local minima, and the whole range is searched.
    """
    tried = _EvaluatedLimits(tables, risks, losses)
    centre = math.log(losses.break_even(floor))
    if math.isinf(centre):
        return tried.result("fixed_point")
    width = int(np.clip(_WORK / risks.levels.size, _FEWEST_LIMITS, _MOST_LIMITS))
    tried.add(np.append(centre + 0.5 * np.sinh(np.linspace(-4, 4, width)), centre))
    limit = centre
    for _ in range(_FIXED_POINT_STEPS):
        rate = float(tried.rates[np.searchsorted(tried.limits, limit)])
        if rate <= floor * (1 + TOLERANCE):
            return tried.result("fixed_point", limit)
        if rate > floor * (1 + _NEAR_FLOOR):
            break
        limit = math.log(losses.break_even(rate))
        tried.add(np.array([limit]))
    is_wide = width > _FEWEST_LIMITS
    rounds = [_split, _split, _jumps, _split, _jumps, _zoom, _zoom] if is_wide else [_split, _jumps, _zoom, _zoom]
    for count, propose in enumerate(rounds):
        progress((count + 1) / (len(rounds) + 1))
        tried.add(propose(tried, width))
    return tried.result("search")


class _EvaluatedLimits:
    """The limits evaluated so far, in rising order."""

    def __init__(self, tables: IntervalTables, risks: Risks, losses: Costs[float]) -> None:
        self.tables, self.risks, self.losses = tables, risks, losses
        self.limits = np.array([math.inf])
        self.outcomes = np.array([[1.0, tables.mean_life]])

    @property
    def rates(self) -> Floats:
        return self.losses.rate(self.outcomes[:, 0], self.outcomes[:, 1], self.tables.early)

    def add(self, limits: Floats) -> None:
        new = np.setdiff1d(limits, self.limits)
        if len(new):
            order = np.argsort(np.append(self.limits, new))
            self.outcomes = np.vstack([self.outcomes, evaluate(self.tables, self.risks, new)])[order]
            self.limits = np.append(self.limits, new)[order]

    def possible_savings(self) -> Floats:
        """How much cheaper than the best so far a limit between each two neighbours could be, relatively.

        A higher limit never ends a life sooner, so Q and W both rise with it. That bounds Φ from below.
        """
        failing, working = self.outcomes.T
        bounds = [self.losses.rate(q, working[1:], self.tables.early) for q in (failing[:-1], failing[1:])]
        saving: Floats = np.maximum(1 - np.minimum(*bounds) / self.rates.min(), 0.0)
        return np.where(np.diff(self.limits) > 4 * BESIDE, saving, 0.0)

    def between(self, gaps: list[int], points: int) -> Floats:
        low = self.limits[gaps]
        high = np.minimum(self.limits[1:][gaps], low + 30)
        return np.linspace(low, high, points + 2)[1:-1].ravel()

    def result(self, method: str, preferred: float | None = None) -> Search:
        rates = self.rates
        if rates[-1] <= rates.min() * (1 + TOLERANCE):
            best = len(rates) - 1
        elif preferred is not None:
            best = int(np.searchsorted(self.limits, preferred))
        else:
            # Where Φ is flat, take the middle limit: a reading near a band's value then gets that band's decision.
            ties = np.flatnonzero(rates <= rates.min() * (1 + 1e-12))
            best = int(ties[np.abs(self.limits[ties] - self.limits[ties[[0, -1]]].mean()).argmin()])
        results = np.column_stack([self.outcomes, np.full(len(self.limits), self.tables.early)])
        return Search(self.limits, results, best, method)


def _split(tried: _EvaluatedLimits, width: int) -> Floats:
    """Limits to try next, which divide the gaps that could hide the greatest saving."""
    savings = tried.possible_savings()
    gaps = [int(gap) for gap in np.argsort(-savings)[: width // 2] if savings[gap] > TOLERANCE]
    return tried.between(gaps, width // max(len(gaps), 1))


def _jumps(tried: _EvaluatedLimits, width: int) -> Floats:
    """Limits on both sides of Φ's likeliest jumps, where a much-visited state just reaches or misses an inspection."""
    levels = tried.risks.levels[tried.risks.allowed].ravel()
    visits = tried.tables.occupancy[tried.risks.allowed].ravel()
    savings = tried.possible_savings()
    open_gaps = np.flatnonzero(savings > TOLERANCE)
    if not len(open_gaps):
        return np.empty(0)
    inside = (levels > tried.limits[open_gaps[0]]) & (levels < tried.limits[open_gaps[-1] + 1])
    levels, visits = levels[inside], visits[inside]
    weights = visits * savings[np.searchsorted(tried.limits, levels) - 1]
    chosen = np.argsort(-weights)[: width // 2]
    return np.ravel(levels[chosen[weights[chosen] > 0], None] + [-BESIDE, BESIDE])


def _zoom(tried: _EvaluatedLimits, width: int) -> Floats:
    """Limits to try next, close on either side of the cheapest so far."""
    rates = tried.rates
    nearness = np.where(tried.possible_savings() > TOLERANCE, np.minimum(rates[:-1], rates[1:]), np.inf)
    gaps = [int(gap) for gap in np.argsort(nearness)[: max(2, width // 16)] if np.isfinite(nearness[gap])]
    return tried.between(gaps, 8)
