"""Remaining life, blocks, the residual-life rule, forecasts and backtests, each against another way of getting them."""

import math

import numpy as np
import pytest

from engine.evaluation.accounts import account
from engine.evaluation.replay import replay
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy import hazard_policy, optimise, solve
from engine.options import Options
from engine.planning.forecast import forecast
from tests.engine.advising import advise, states_of
from tests.engine.kinds.phm.hazard.cases import histories
from tests.engine.kinds.phm.policy.cases import PUMP_COSTS, pumps, random_model
from tests.engine.kinds.phm.policy.ode import joint_states, life_left
from tests.engine.kinds.phm.policy.simulation import simulate


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_remaining_life_at_any_age_solves_the_differential_equation(seed):
    random = np.random.default_rng(seed)
    model, service = (pumps(), None) if seed == 0 else (random_model(random), [None, 70.0][seed % 2])
    policy = optimise(model, Options(100, 900, 20, service_interval=service))
    state, seen = (17, 400.0) if seed == 0 else (random.integers(len(joint_states(model))), random.uniform(1, 100))
    age = seen + (seed > 4) * random.uniform(0, 15)
    readings = [each.values[band] for each, band in zip(model.covariates, joint_states(model)[state], strict=True)]
    advice = advise(policy, age, readings, seen)
    ahead, survival = life_left(model, state, seen, age, 30 * advice.rul_upper[0], service)
    assert advice.rul_mean[0] == pytest.approx(np.trapezoid(survival, ahead), rel=1e-4 if seed == 0 else 5e-3)
    bounds = [advice.rul_lower[0], advice.rul_median[0], advice.rul_upper[0]]
    assert np.interp(bounds, ahead, survival) == pytest.approx([0.95, 0.5, 0.05], abs=2e-3)


def test_a_block_costs_one_replacement_and_the_failures_in_it():
    policy = solve(Model(2.5, math.log(200)), Options(5_000, 20_000, rule="block"))
    renewals = np.cumsum(200 * np.random.default_rng(0).weibull(2.5, (400_000, 5)), axis=1)

    def cost(block):
        return (5_000 + 20_000 * (renewals < block).sum(axis=1).mean()) / block

    assert policy.cost_rate == pytest.approx(cost(policy.rule.age), rel=0.005)
    assert policy.cost_rate < min(cost(0.75 * policy.rule.age), cost(1.3 * policy.rule.age))


@pytest.mark.slow
def test_the_residual_life_rule_costs_what_was_promised():
    policy = optimise(pumps(), Options(**PUMP_COSTS, rule="rul_bound", rul_level=0.8))

    def rule(age, readings):
        distinct, which = np.unique(readings, axis=0, return_inverse=True)
        ages = np.full(len(distinct), age)
        return np.where((advise(policy, ages, distinct, ages).rul_lower < 50) & (age > 0), age, np.inf)[which]

    rate, error = simulate(policy.model, policy.options, rule, 60_000).rate(policy.options)
    assert policy.cost_rate == pytest.approx(rate, abs=3 * error)


@pytest.mark.slow
def test_a_forecast_starts_from_present_condition_and_settles_at_the_long_run_cost():
    policy = optimise(pumps(), Options(**PUMP_COSTS))
    ages, readings = np.full(60, 200.0), np.tile([[1.9612, 1.1169], [1.9612, 1.1169], [19.16, 8.6582]], (20, 1))
    found = forecast([(hazard_policy(policy), states_of(policy, ages, readings, ages))], 50, 20, 0.9)
    healthy = advise(policy, [200.0], readings[:1], [200.0])
    assert found.planned.lower[0] >= 20
    assert found.failures.mean[0] == pytest.approx(40 * healthy.failure_probability[0] + 20 * 0.01505, rel=0.04)
    assert found.cost.mean[14:20].mean() == pytest.approx(60 * 50 * 216.191, rel=0.01)


def test_a_backtest_of_the_true_model_covers_as_promised_despite_censoring():
    random = np.random.default_rng(0)
    life, cut = 200 * random.weibull(2.5, 20_000), random.uniform(0, 500, 20_000)
    policy = optimise(Model(2.5, math.log(200)), Options(5_000, 20_000, rule="age"))
    censored, whole = histories(np.minimum(life, cut), life < cut), histories(life, np.ones(len(life)))
    accuracy = account(replay(hazard_policy(policy), censored), policy.options).remaining_life
    assert accuracy.coverage == pytest.approx(0.9, abs=0.01)
    found = account(replay(hazard_policy(policy), whole, policy.alternatives["age"].age), policy.options)
    assert (found.policy.cost_rate, found.policy.undecided) == (pytest.approx(77.51, rel=0.015), 0)
