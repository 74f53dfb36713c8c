"""When each rule replaces a component, given its age and its last readings."""

import math

import numpy as np

from engine.arrays import SAME_AGE, Floats
from engine.kinds.phm.condition.advance import log_baseline
from engine.kinds.phm.policy.results import TabulatedSolution
from engine.kinds.phm.remaining_life.lookup import Prognosis, interpolate, locate
from engine.rules.by_age import wait_by_age
from engine.rules.control_limit import AT_ONCE
from engine.rules.risk_ahead import RiskAhead, times_between
from engine.rules.rule import is_inspection_due, until_inspection


def wait_to_replace(policy: TabulatedSolution, age: Floats, readings: Floats, seen: Floats, meter: Floats) -> Floats:
    """The working time until the rule replaces each asset, which is not positive if it is due.

    An inspection that is due or overdue is judged as if it had just found the same readings.
    """
    rule = policy.rule
    due = is_inspection_due(rule.inspection_interval, age, seen)
    window = until_inspection(rule.inspection_interval, age, seen)
    run_in = np.maximum(rule.earliest * (1 - SAME_AGE) - age, 0.0)
    if len(rule.margins) or policy.options.rule == "rul_bound":
        decided_at = np.where(due, age, seen)
        margin = (_margin if len(rule.margins) else _excess_chance)(policy, readings, decided_at)
        wait = np.full(len(age), np.inf)
        if policy.options.replace_at == "inspection":
            wait[(margin >= 0) & (decided_at > 0) & (decided_at >= rule.earliest * (1 - SAME_AGE))] = 0.0
        elif (rows := (margin > 0) & (run_in < window)).any():
            position = locate(policy.model, readings[rows])
            prognosis = Prognosis(policy.model, policy.life, position, age[rows], decided_at[rows])
            risk = RiskAhead.of([prognosis], times_between(run_in[rows], window[rows]))
            wait[rows] = risk.best_wait(np.ones(1), math.exp(rule.log_limit))
    elif math.isfinite(rule.log_limit):
        wait = wait_for_limit(policy, readings @ policy.model.gamma, age, run_in)
    else:
        wait = wait_by_age(rule.age, policy.options.rule == "block", age, meter)
    # An assumed run-in period only stands for the wait until the first inspection, so a real inspection ends it.
    inspected_early = (rule.earliest > policy.options.minimum_age) & (seen > 0) & (wait <= run_in * (1 + 1e-6))
    return np.where(inspected_early | (wait < AT_ONCE * rule.inspection_interval), np.minimum(wait, 0.0), wait)


def wait_for_limit(policy: TabulatedSolution, composite: Floats, age: Floats, run_in: Floats) -> Floats:
    """The wait until K·h(t, z) reaches the control limit d, after the run-in (Banjevic et al. 2001, equation 17)."""
    model, headroom = policy.model, policy.rule.log_limit - composite
    if model.beta > 1:
        log_crossing = (headroom - log_baseline(model, np.array(1.0))) / (model.beta - 1)
        crossing = np.exp(np.minimum(log_crossing, 700.0))
        return np.asarray(np.maximum(crossing - age, run_in))
    return np.where(log_baseline(model, age + run_in) >= headroom, run_in, np.inf)


def _margin(policy: TabulatedSolution, readings: Floats, age: Floats) -> Floats:
    """The stored margin (positive means replace), extrapolated beyond its bands and ages as the log hazard is."""
    rule, position = policy.rule, locate(policy.model, readings)
    ageing = (policy.model.beta - 1) * np.log(np.maximum(age / rule.margin_ages[-1], 1.0))
    return np.asarray(interpolate(rule.margin_ages, rule.margins, position, age)[:, 0] + position.excess + ageing)


def _excess_chance(policy: TabulatedSolution, readings: Floats, age: Floats) -> Floats:
    prognosis = Prognosis(policy.model, policy.life, locate(policy.model, readings), age, age)
    interval = np.full((len(age), 1), policy.rule.inspection_interval)
    return prognosis.failure_probability(interval)[:, 0] - policy.options.failure_threshold
