"""The cost of services, against lives that are simulated and have their services counted."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine import EngineError
from engine.kinds.phm.model import Chain
from engine.kinds.phm.policy import optimise, solve
from engine.kinds.phm.policy.servicing import value_servicing
from engine.options import Options
from tests.engine.kinds.phm.policy.cases import random_model, random_options, wu_ryan
from tests.engine.kinds.phm.policy.simulation import never, simulate
from tests.engine.kinds.phm.policy.test_properties import following


def counted(lengths, every):
    """A service that falls on an inspection comes before a replacement there."""
    return np.floor(lengths / every + 1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_the_number_of_services_in_a_life(seed):
    random = np.random.default_rng(seed)
    model = random_model(random, [3, 3])
    model = replace(model, covariates=(replace(model.covariates[0], reset_by_service=True), model.covariates[1]))
    asked = random_options(random) | {"rule": ["control_limit", "optimal", "rul_bound", "run_to_failure"][seed % 4]}
    every = asked["inspection_interval"] * [0.37, 1, 1.7][seed % 3]
    options = Options(**asked | {"service_interval": every})
    [row] = value_servicing(model, options, 30.0, [every]).intervals
    policy = optimise(model, options)
    services = counted(simulate(model, options, following(policy), 10_000, seed).lengths, every)
    assert row.services == pytest.approx(services.mean(), abs=4 * services.std() / math.sqrt(len(services)) + 1e-6)
    cycle = policy.mean_cycle / policy.availability
    assert row.total_cost_rate == pytest.approx(policy.cost_rate + 30 * row.services / cycle)


@pytest.mark.parametrize("rule", ["age", "block"])
@pytest.mark.slow
def test_services_under_the_rules_that_go_by_age(rule):
    model, options = wu_ryan(), Options(5, 30, 1, rule=rule, service_interval=0.07)
    [row] = value_servicing(model, options, 0.1, [0.07]).intervals
    found = solve(model, options)
    lives = simulate(model, options, never, 120_000).lengths.reshape(-1, 4)
    if rule == "block":
        lives = np.diff(np.minimum(lives.cumsum(axis=1), found.rule.age), prepend=0.0)
    services = counted(np.minimum(lives[lives > 0], found.rule.age), 0.07)
    assert row.services == pytest.approx(services.mean(), rel=5e-3)


@pytest.mark.slow
def test_dearer_services_are_rarer_and_then_not_worth_having():
    options = Options(5, 30, rule="age")
    cheap = value_servicing(wu_ryan(), options, 0.1)
    dear, absurd = (value_servicing(wu_ryan(), options, cost, [cheap.best_interval, 0.15]) for cost in (0.6, 50))
    assert min(row.interval for row in cheap.intervals) < cheap.best_interval < dear.best_interval
    assert cheap.total_cost_rate < dear.total_cost_rate < absurd.total_cost_rate
    assert (absurd.best_interval, absurd.total_cost_rate) == (None, pytest.approx(32.4929, abs=1e-4))


def test_a_reading_that_was_never_seen_between_services_is_refused():
    model = wu_ryan()
    [chain] = model.chains
    hidden = replace(model, chains=(Chain((0,), chain.initial, 0 * chain.rates, with_services=chain.rates),))
    with pytest.raises(EngineError, match="never seen to move between two services"):
        value_servicing(hidden, Options(5, 30, 0.1), 1.0)
