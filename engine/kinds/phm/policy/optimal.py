"""The cheapest of all stopping rules, by backward induction.

Given the hazard ρ at which working on just breaks even, the best rule minimises Q − ρW. At each inspection it either
goes on to the next, or plans to stop at the best moment before it. That rule's cost gives a new ρ, and so on:
Dinkelbach's iteration, which descends to the least cost in a few passes.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats, Progress
from engine.kinds.phm.policy.interval_tables import CUBIC, IntervalTables
from engine.options import Costs


@dataclass(frozen=True, eq=False)
class Optimum:
    result: Floats  # Q, W, and the chance that a life ends in an early failure
    log_break_even: float
    # Interval × state: ln(extra Q / (ρ · extra W)) of going on past the best moment to stop. The rule stops where this
    # is positive. Unlike the decision itself, it can be interpolated.
    margins: Floats
    stop_ages: Floats  # interval × state; infinite where the rule goes on


def find_optimum(
    tables: IntervalTables, allowed: Bools, any_time: bool, costs: Costs[float], rate: float, progress: Progress
) -> Optimum:
    """The optimal stopping rule, from the cost `rate` of any rule. `allowed` marks intervals open to a replacement."""
    for passes in range(1, 50):
        optimum = backward_induction(tables, allowed, any_time, costs.break_even(rate))
        previous, rate = rate, float(costs.rate(*optimum.result))
        progress(1 - 0.7**passes)
        if rate >= previous * (1 - 1e-7) or math.isinf(costs.break_even(rate)):
            break
    return optimum


def backward_induction(tables: IntervalTables, allowed: Bools, any_time: bool, break_even: float) -> Optimum:
    """The rule of least Q − ρW, for ρ = `break_even`."""
    plan, timeline = tables.plan, tables.timeline
    weights = np.array([1.0, -break_even])
    if any_time:
        stops, stop_ages = _best_stops(tables, allowed, weights)
    else:
        stops, stop_ages = np.zeros_like(tables.whole), plan.ages[:-1, None]
    further = tables.whole - stops  # what going on adds to stopping; the later intervals are added below
    value = np.zeros((2, plan.process.states))
    for interval in range(timeline.intervals - 1, -1, -1):
        extra = further[interval]
        extra += timeline.carry(interval, value, backward=True, wanted=value.max(axis=0) > 0)
        value = stops[interval] + (extra * (np.dot(weights, extra) <= 0) if allowed[interval] else extra)
    result = np.append(value @ plan.process.initial, tables.early)
    losing, earning = np.maximum(further[:, 0], 1e-300), np.maximum(further[:, 1] * break_even, 1e-300)
    margins = np.clip(np.log(losing) - np.log(earning), -50.0, 50.0)
    stop_ages = np.where((margins > 0) & allowed[:, None], stop_ages, np.inf)
    return Optimum(result, math.log(break_even), margins, stop_ages)


def _best_stops(tables: IntervalTables, allowed: Bools, weights: Floats) -> tuple[Floats, Floats]:
    """The best moment to stop within each interval: the chance of failing and time worked by then, and its age."""
    curves, first_spans = tables.curves, tables.first_spans
    owners = np.repeat(np.arange(len(allowed)), np.diff(first_spans))
    losses = weights @ curves.values  # span × node × state
    # Stopping at the very end is no better than being inspected first, so the last node is not a candidate.
    fractions = losses[:, :-1].argmin(axis=1) / 3
    least = losses[:, :-1].min(axis=1)

    # Where a span's cubic turns from falling to rising, its minimum lies inside.
    falling, rising = CUBIC[1] @ losses < 0, (np.arange(4.0) @ CUBIC) @ losses > 0
    span, state = np.nonzero(falling & rising)
    _, linear, square, cube = CUBIC @ losses[span, :, state].T
    root = np.sqrt(np.maximum(square**2 - 3 * linear * cube, 0.0))
    turning = np.minimum(-linear / np.maximum(square + root, 1e-300), 1.0)
    at_turn = curves.within(span, turning, state) @ weights
    better = at_turn < least[span, state]
    fractions[span[better], state[better]], least[span[better], state[better]] = turning[better], at_turn[better]

    least[(curves.edges[:-1] < tables.plan.earliest * (1 - SAME_AGE)) & allowed[owners]] = np.inf
    winners = least == np.minimum.reduceat(least, first_spans[:-1])[owners]
    spans = np.minimum.reduceat(np.where(winners, np.arange(len(owners))[:, None], len(owners)), first_spans[:-1])
    fractions = np.take_along_axis(fractions, spans, axis=0)
    stops = np.zeros_like(tables.whole)
    interval, state = np.nonzero((fractions > 0) | (spans > first_spans[:-1, None]))
    stops[interval, :, state] = curves.within(spans[interval, state], fractions[interval, state], state)
    return stops, curves.edges[spans] + np.diff(curves.edges)[spans] * fractions
