"""Lives simulated from the definition of the model. Nothing here comes from the engine.

A `rule` is told an inspection's age and the readings found, and answers with the age at which to replace each life.
"""

import itertools
from typing import NamedTuple

import numpy as np


class Lives(NamedTuple):
    lengths: np.ndarray
    failed: np.ndarray

    def rate(self, options):
        """The long-run loss that the options minimise, and its standard error."""
        down = np.where(self.failed, options.failure_downtime, options.preventive_downtime)
        loss = down
        if options.objective == "cost":
            early = options.failure_cost if options.early_failure_cost is None else options.early_failure_cost
            failure = np.where(self.lengths < options.minimum_age, early, options.failure_cost)
            price = np.where(self.failed, options.failure_downtime_cost, options.preventive_downtime_cost)
            loss = np.where(self.failed, failure, options.preventive_cost) + price * down
        time = self.lengths + down
        rate = loss.sum() / time.sum()
        return rate, np.std(loss - rate * time) / time.mean() / np.sqrt(len(time))


def never(age, readings):
    return np.full(len(readings), np.inf)


def control_limit(model, limit, penalty, minimum_age=0.0):
    """Replace once K·h(age, last readings) ≥ d, for β above 1."""

    def rule(age, readings):
        at_age_one = model.beta * np.exp(readings @ model.gamma - model.beta * model.log_eta)
        return np.maximum((limit / penalty / at_age_one) ** (1 / (model.beta - 1)), minimum_age)

    return rule


def simulate(model, options, rule, count, seed=0, start=0.0, bands=None):
    """`count` lives from new, or from `bands` at the age `start`."""
    random = np.random.default_rng(seed)
    layouts = [_layout(model, chain) for chain in model.chains]
    state = _new(model, layouts, count, random) if bands is None else np.tile(bands, (count, 1))
    lengths, failed, alive = np.zeros(count), np.zeros(count, bool), np.arange(count)
    interval, every = options.inspection_interval, options.service_interval
    for inspection in itertools.count():
        begin, end = start + inspection * interval, start + (inspection + 1) * interval
        if not len(alive):
            return Lives(lengths, failed)
        planned = np.maximum(rule(begin, _readings(model, state)), begin)
        services = [] if every is None else every * np.arange(int(begin / every + 1e-9) + 1, end / every + 1e-9)
        cuts = sorted({begin, end, *services, *(age for age in model.age_breaks if begin < age < end)})
        frozen = state.copy()
        for left, right in itertools.pairwise(cuts):
            acting = frozen if options.between_inspections == "held" else state
            failure = _pass_time(model, layouts, state, acting, left, right, random)
            ended = np.minimum(failure, planned) < right * (1 - 1e-12)
            lengths[alive[ended]] = np.minimum(failure, planned)[ended]
            failed[alive[ended]] = (failure < planned)[ended]
            alive, state, frozen, planned = alive[~ended], state[~ended], frozen[~ended], planned[~ended]
            if right in services:
                reset = [covariate.reset_by_service for covariate in model.covariates]
                state = np.where(reset, _new(model, layouts, len(alive), random), state)
                frozen = state.copy()
    raise AssertionError


def _pass_time(model, layouts, state, acting, left, right, random):
    """Move `state` in place from one age to the next; the ages of failures on the way, at the hazard of `acting`."""
    age_range = int(np.sum(model.age_breaks <= left * (1 + 1e-12)))
    now, failure, rows = np.full(len(state), left), np.full(len(state), np.inf), np.arange(len(state))
    while len(rows):
        # Every move that each life could make, with its rate; the first is a move to nowhere.
        rates = [np.full((len(rows), 1), 1e-300)]
        for chain, layout in zip(model.chains, layouts, strict=True):
            index = np.ravel_multi_index(state[rows][:, chain.covariates].T, layout.max(axis=0) + 1)
            rates.append(np.maximum(chain.rates[age_range][index], 0))
        cumulative = np.cumsum(np.hstack(rates), axis=1)
        until = np.minimum(now[rows] + random.exponential(size=len(rows)) / cumulative[:, -1], right)
        scale = np.exp(model.log_eta - _readings(model, acting[rows]) @ model.gamma / model.beta)
        fails = scale * ((now[rows] / scale) ** model.beta + random.exponential(size=len(rows))) ** (1 / model.beta)
        failure[rows[fails < until]] = fails[fails < until]
        moving = (fails >= until) & (until < right)
        now[rows] = until
        rows, cumulative = rows[moving], cumulative[moving]
        move = (cumulative < random.random((len(rows), 1)) * cumulative[:, -1:]).sum(axis=1) - 1
        for chain, layout in zip(model.chains, layouts, strict=True):
            mine = (move >= 0) & (move < len(layout))
            state[np.ix_(rows[mine], chain.covariates)] = layout[move[mine]]
            move -= len(layout)
    return failure


def _layout(model, chain):
    return np.array(list(itertools.product(*(range(len(model.covariates[i].values)) for i in chain.covariates))))


def _new(model, layouts, count, random):
    state = np.zeros((count, len(model.covariates)), int)
    for chain, layout in zip(model.chains, layouts, strict=True):
        state[:, chain.covariates] = layout[random.choice(len(layout), count, p=chain.initial)]
    return state


def _readings(model, state):
    readings = np.zeros(state.shape)
    for column, covariate in enumerate(model.covariates):
        readings[:, column] = covariate.values[state[:, column]]
    return readings
