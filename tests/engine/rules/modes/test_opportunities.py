import numpy as np
import pytest

from engine.arrays import ignore_progress
from engine.planning.opportunities import Component, find_opportunities
from tests.engine.rules.modes.cases import PLANNED_COST, joined, mode, modes_of

PARTS = [(3, 300, 5000), (2.5, 600, 7000), (4, 800, 4000)]


def study(cases, shared_cost):
    policies = [(joined(modes, False), modes) for each in cases for modes in [modes_of([each])]]
    components = [
        Component(policy, modes, policy.rule.pricing.long_run.cost_rate, shared_cost, ignore_progress)
        for policy, modes in policies
    ]
    return [policy.rule.pricing.long_run for policy, _ in policies], find_opportunities(components)


def spent(planned_ages, opportunity_ages, shared_cost):
    """The cost rate of assets whose every bill is added up."""
    random, (beta, eta, failure_cost) = np.random.default_rng(3), np.array(PARTS).T
    age, life = np.zeros((count := 2000, 3)), eta * random.weibull(beta, (count, 3))
    cost = time = 0.0
    for stop in range(330):
        left = np.minimum(life, planned_ages) - age
        wait, is_cause = left.min(axis=1), np.arange(3) == left.argmin(axis=1)[:, None]
        age = age + wait[:, None]
        taken = ~is_cause & (age >= opportunity_ages)
        if stop >= 30:
            bills = np.where(life < planned_ages, failure_cost, PLANNED_COST)[is_cause].sum()
            cost, time = cost + bills + taken.sum() * (PLANNED_COST - shared_cost), time + wait.sum()
        renewed = is_cause | taken
        age, life = np.where(renewed, 0.0, age), np.where(renewed, eta * random.weibull(beta, (count, 3)), life)
    return cost / time


@pytest.mark.slow
def test_the_saving_is_that_of_an_asset_whose_bills_are_added_up():
    rules, found = study([mode(*each) for each in PARTS], 600)
    planned, apart = np.array([each.age for each in rules]), sum(each.cost_rate for each in rules)
    early = np.array([each.age or np.inf for each in found.choices])
    assert spent(planned, np.full(3, np.inf), 600) == pytest.approx(apart, rel=0.004)
    assert spent(planned, early, 600) == pytest.approx(apart - found.saving, rel=0.005)
    assert found.saving > 0.1 * apart > 30 * found.error
    assert found.stop_rate < 0.8 * found.stop_rate_apart
    for factor in 0.6, 1.3:
        assert spent(planned, factor * early, 600) > (apart - found.saving) * 0.997


@pytest.mark.slow
def test_a_component_that_does_not_age_is_never_replaced_early():
    _, found = study([mode(2, 900, 9000, "iron", 1.2), mode(1, 500, 3000)], 400)
    watched, ageless = found.choices
    assert (ageless.share, watched.age) == (0, None)
    assert 0 < watched.limit <= 400
    assert found.saving > 3 * found.error
