"""The probability of failing and the mean time worked, from each inspection and state. Every rule is priced on them.

None of it depends on the costs or the rule, so one set serves every limit, every rule and every cost ratio.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import SAME_AGE, Floats, Ints, Progress
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories.pieces import spread
from engine.kinds.phm.condition.advance import survive
from engine.kinds.phm.condition.process import Process, count_states, inexact_rates, process_of
from engine.kinds.phm.model import MAX_CHAIN_STATES, Model
from engine.kinds.phm.remaining_life.timeline import (
    DENSE_STATES,
    MAX_INTERVALS,
    Lifespan,
    Timeline,
    inspection_ages,
    lifespan_of,
)
from engine.options import Options

MAX_STATES = 32_768  # joint states; with the next, it bounds a policy's memory and time
MAX_STATE_INTERVALS = 5_000_000

NODES = np.linspace(0.0, 1.0, 4)
CUBIC = np.linalg.inv(np.vander(NODES, increasing=True))  # from values at the nodes to coefficients
# Resolution, as parts of a median life. More parts are more accurate, and slower.
_SUBSTEPS_A_LIFE, _MOST_SUBSTEPS_A_LIFE = 128, 2048
_SPANS_A_LIFE, _SPANS_A_LIFE_IF_LARGE = 24, 8  # the second beyond DENSE_STATES
_SUBSTEP_OF_A_STAY = 0.25  # a substep's greatest fraction of the shortest mean stay in a band
_BATCH_NUMBERS = 200_000  # spans times states computed at once, to bound the memory


@dataclass(frozen=True, eq=False)
class Plan:
    """The ages and substeps on which a policy will be computed."""

    process: Process
    lifespan: Lifespan
    inspection_interval: float  # as asked for, or by default
    ages: Floats  # of the inspections that are computed, and the horizon
    regular: int  # how many intervals come before the inspections are thinned out
    earliest: float  # no preventive replacement comes before this age
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False)
class Curves:
    """The chance of failing and the mean time worked, as a cubic in age on each span."""

    edges: Floats
    values: Floats  # span × node × 2 × state

    def within(self, span: Ints, fraction: Floats, state: Ints | int) -> Floats:
        """Both quantities, along a last axis."""
        nodes = self.values[span, :, :, state]
        weights = np.stack([np.ones_like(fraction), fraction, fraction**2, fraction**3], axis=-1) @ CUBIC
        inside = np.einsum("...n,...nq->...q", weights, nodes)
        return np.asarray(np.minimum(np.maximum(inside, nodes[..., 0, :]), nodes[..., -1, :]))

    def at(self, age: Floats, state: Ints | int = 0) -> Floats:
        span = np.searchsorted(self.edges[1:-1], age, side="right")
        start, stop = self.edges[span], self.edges[span + 1]
        return self.within(span, np.minimum((age - start) / (stop - start), 1.0), state)


@dataclass(frozen=True, eq=False)
class IntervalTables:
    plan: Plan
    timeline: Timeline
    curves: Curves  # since the last inspection, given the state seen at it
    first_spans: Ints  # of each interval, and the number of spans
    whole: Floats  # interval × 2 × state: the curves at the end of each interval
    occupancy: Floats  # interval × state: the probability of each, without preventive replacement
    lifetime: Curves  # since new, without preventive replacement
    mean_life: float
    early: float  # the chance of failing within the run-in period

    @property
    def run_to_failure(self) -> Floats:
        """Q, W and the probability of an early failure, without preventive replacement."""
        return np.array([1.0, self.mean_life, self.early])


def max_intervals(model: Model) -> int:
    """How many intervals can be computed for this model."""
    return min(MAX_INTERVALS, MAX_STATE_INTERVALS // count_states(model))


def plan(model: Model, options: Options) -> Plan:
    """Choose the inspections and substeps to compute a policy on, or refuse a policy that is too large. It is quick."""
    if options.service_interval is None:
        model = model.serviced_as_recorded()
    states = count_states(model)
    if states > MAX_STATES or any(len(chain.initial) > MAX_CHAIN_STATES for chain in model.chains):
        raise EngineError(
            "policy_too_large",
            f"The model has {states:,} states (its covariates' numbers of bands, multiplied). A policy can have "
            f"{MAX_STATES:,}, and {MAX_CHAIN_STATES} in one chain. Reduce the number of covariates or of bands.",
        )
    held, at_inspections = options.between_inspections == "held", options.replace_at == "inspection"
    inspections_matter = at_inspections or (states > 1 and (held or options.watches_condition))
    if options.inspection_interval is None and inspections_matter:
        raise EngineError("invalid_policy_options", "This policy depends on inspections. Give inspection_interval.")
    process = process_of(
        model, held=held and states > 1, service_interval=options.service_interval if states > 1 else None
    )
    lifespan = lifespan_of(process, options.inspection_interval or math.inf)
    asked = options.inspection_interval or float(f"{lifespan.median / 10:.1g}")
    interval = asked if inspections_matter else max(lifespan.median / 8, lifespan.old / 100)

    most = max_intervals(model)
    shortest = min(interval, process.service_interval)
    if lifespan.old / shortest > most:
        name = "inspection_interval" if shortest == interval else "service_interval"
        raise EngineError(
            "policy_too_large",
            f"Lives span {lifespan.old / shortest:,.0f} intervals, and the model has {states:,} states. The limits are "
            f"{MAX_INTERVALS:,} intervals and {MAX_STATE_INTERVALS:,} states times intervals. Lengthen {name} to "
            f"{1.06 * lifespan.old / most:.2g} or more, or reduce the number of covariates or of bands.",
        )
    regular = min(math.ceil(lifespan.oldest / interval), most)
    caveats = []
    if regular * interval < lifespan.oldest:
        caveats.append(warning("late_inspections_thinned", age=regular * interval))
    if not (held and all(math.isclose(chain.step or interval, interval) for chain in model.chains)):
        caveats += inexact_rates(model)
    earliest = options.minimum_age
    if model.beta < 1 and earliest == 0 and options.watches_condition and states > 1 and not at_inspections:
        earliest = asked
        caveats.append(warning("run_in_assumed"))
    ages = inspection_ages(interval, regular, lifespan.horizon)
    return Plan(_with_substeps(process, lifespan), lifespan, asked, ages, regular, earliest, tuple(caveats))


def _with_substeps(process: Process, lifespan: Lifespan) -> Process:
    """The process with substeps that are short compared with both a life and a stay in a band."""
    step = min(lifespan.median / _SUBSTEPS_A_LIFE, _SUBSTEP_OF_A_STAY / max(process.fastest_rate, 1e-300))
    step = max(step, lifespan.median / _MOST_SUBSTEPS_A_LIFE) * (1 if process.states <= DENSE_STATES else 2)
    return replace(process, step=step, coarse_after=lifespan.old)


def tabulate_intervals(plan: Plan, progress: Progress) -> IntervalTables:
    process, ages = plan.process, plan.ages
    edges = _span_edges(plan)
    first_spans = np.searchsorted(edges, ages)
    owners = np.repeat(np.arange(len(ages) - 1), np.diff(first_spans))
    values = np.zeros((len(owners), len(NODES), 2, process.states))
    size = max(1, _BATCH_NUMBERS // process.states)
    for first in range(0, len(owners), size):
        spans = slice(first, first + size)
        stops = edges[:-1][spans, None] + np.diff(edges)[spans, None] * NODES[1:]
        reached = survive(process, np.repeat(ages[owners[spans]], stops.shape[1]), stops.ravel())
        values[spans, 1:] = reached.reshape(*stops.shape, 2, -1)
        progress(first / len(owners))
    continuing = np.flatnonzero(owners[1:] == owners[:-1])
    values[continuing + 1, 0] = values[continuing, -1]

    timeline = Timeline(process, ages)
    occupancy = np.empty((timeline.intervals, process.states))
    alive = process.initial[None]
    for interval in range(timeline.intervals):
        occupancy[interval] = alive
        alive = timeline.carry(interval, alive)
    lifetime = np.einsum("pnqs,ps->pnq", values, occupancy[owners])
    totals = np.cumsum(lifetime[first_spans[1:] - 1, -1], axis=0)
    lifetime += np.vstack([np.zeros(2), totals])[owners, None]
    since_new = Curves(edges, lifetime[..., None])
    early = float(since_new.at(np.array(plan.earliest))[0])
    whole = values[first_spans[1:] - 1, -1]
    curves = Curves(edges, values)
    return IntervalTables(plan, timeline, curves, first_spans, whole, occupancy, since_new, float(totals[-1, 1]), early)


def _span_edges(plan: Plan) -> Floats:
    """Cut the intervals wherever the curves bend sharply, then into spans short enough for a cubic."""
    ages, lifespan, process = plan.ages, plan.lifespan, plan.process
    longest = lifespan.median / (_SPANS_A_LIFE if process.states <= DENSE_STATES else _SPANS_A_LIFE_IF_LARGE)
    services = np.arange(1, ages[plan.regular] // process.service_interval + 1) * process.service_interval
    near_new = min(longest, ages[1]) * 2.0 ** np.arange(-12, 0)  # t^β is not smooth at 0
    cuts = np.unique(np.concatenate([services, near_new, [plan.earliest]]))
    cuts = cuts[(cuts > 0) & (cuts < ages[-1])]
    after = np.searchsorted(ages, cuts)
    apart = np.minimum(ages[after] - cuts, np.minimum(cuts - ages[after - 1], np.diff(cuts, prepend=0.0)))
    edges = np.union1d(ages, cuts[apart > SAME_AGE * cuts])
    starts, lengths = edges[:-1], np.diff(edges)
    allowed = np.maximum(longest, (starts + lengths) / 64) * np.where(starts >= lifespan.old, 4, 1)
    parts = np.ceil(lengths / allowed - 1e-6).clip(1).astype(np.int64)
    piece, place = spread(parts)
    return np.append(starts[piece] + (lengths / parts)[piece] * place, edges[-1])
