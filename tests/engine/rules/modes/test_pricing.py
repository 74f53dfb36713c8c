from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from engine.errors import EngineError
from engine.planning.forecast import forecast
from engine.rules.pricing.joined import price_modes
from tests.engine.rules.modes.cases import PLANNED_COST, RATES, joined, mode, modes_of, simulate, states_of

BY_AGE = [(2.5, 500, 6000), (3.5, 450, 4000), (1.8, 900, 12_000)]
WITH_READINGS = {
    "apart": [mode(2, 900, 9000, "iron", 1.2), mode(3, 600, 4000, "heat", 0.8), mode(3, 700, 6000)],
    "shared": [mode(2, 900, 9000, "iron", 1.2), mode(3, 600, 4000, "iron", 0.8), mode(3, 700, 6000)],
}


@cache
def priced(case, together):
    return joined(modes_of(WITH_READINGS[case]), together)


def by_quadrature(age):
    """The cost rate, each mode's Q, and W."""

    def lasting(t):
        return np.exp(-sum((t / eta) ** beta for beta, eta, _ in BY_AGE))

    failing = np.array(
        [quad(lambda t, b=b, e=e: b / e * (t / e) ** (b - 1) * lasting(t), 0, age)[0] for b, e, _ in BY_AGE]
    )
    working = quad(lasting, 0, age)[0]
    return (PLANNED_COST + failing @ [cost - PLANNED_COST for *_, cost in BY_AGE]) / working, failing, working


@pytest.mark.parametrize("rule", ["control_limit", "age", "optimal"])
def test_modes_by_age_agree_with_the_closed_form(rule):
    modes = modes_of([mode(*each, rule=rule) for each in BY_AGE])
    own = min(each.policy.rule.alternatives["age"].age for each in modes)
    best = minimize_scalar(lambda age: by_quadrature(age)[0], bounds=(20, 900), options={"xatol": 1e-3}).x
    for together, age in (False, own), (True, best):
        pricing = price_modes(modes, together)
        cost, failing, working = by_quadrature(age)
        assert (pricing.is_exact, pricing.long_run.cost_rate) == (True, pytest.approx(cost, rel=1e-4))
        assert (pricing.long_run.age, pricing.long_run.mean_cycle) == pytest.approx((age, working), rel=1e-3)
        assert pricing.failing == pytest.approx(failing, rel=4e-3)
    assert pricing.alternatives["run_to_failure"].cost_rate == pytest.approx(by_quadrature(5000)[0], rel=1e-4)


def test_two_halves_of_one_mode_have_its_rules_with_downtime_and_a_run_in():
    options = {"rule": "age", "minimum_age": 60, "early_failure_cost": 2000, "preventive_downtime": 2}
    options |= {"failure_downtime": 9, "failure_downtime_cost": 300, "preventive_downtime_cost": 300}
    [whole] = modes_of([mode(2, 400, 8000, **options)])
    pricing = price_modes(modes_of([mode(2, 400 * 2**0.5, 8000, **options)] * 2), True)
    for rule in "age", "block", "run_to_failure":
        found, expected = pricing.alternatives[rule], whole.policy.rule.alternatives[rule]
        assert (found.cost_rate, found.availability) == pytest.approx(
            (expected.cost_rate, expected.availability), rel=5e-4
        )


@pytest.mark.slow
def test_two_halves_of_a_mode_with_a_reading_reach_its_optimal_cost():
    [whole] = modes_of([mode(2, 800, 9000, "iron", 1.2, rule="optimal")])
    pricing = price_modes(modes_of([mode(2, 800 * 2**0.5, 9000, "iron", 1.2)] * 2), True)
    assert abs(pricing.long_run.cost_rate - whole.policy.rule.alternatives["optimal"].cost_rate) < 3 * pricing.error
    assert pricing.error < 0.005 * pricing.long_run.cost_rate


@pytest.mark.parametrize(("case", "together"), [("apart", False), ("shared", True)])
@pytest.mark.slow
def test_modes_with_readings_agree_with_an_independent_simulation(case, together):
    cases = WITH_READINGS[case]
    policy = priced(case, together)
    pricing, (end, ending) = policy.rule.pricing, simulate(policy, cases, 40_000, step=2.5)
    costs = np.array([*(options.failure_cost for _, options in cases), PLANNED_COST])[ending]
    rate = costs.sum() / end.sum()
    error = np.hypot((costs - rate * end).std() / end.mean() / len(end) ** 0.5, pricing.error)
    assert abs(pricing.long_run.cost_rate - rate) < 3 * error < 0.025 * rate
    assert pricing.long_run.mean_cycle == pytest.approx(end.mean(), rel=0.01)
    assert pricing.failing == pytest.approx([np.mean(ending == number) for number in range(3)], abs=0.003)
    assert pricing.alternatives["together"].cost_rate < pricing.alternatives["separately"].cost_rate
    assert "shared_readings" not in [each.code for each in pricing.caveats]


@pytest.mark.parametrize(("age", "reading"), [(50.0, 0), (75.0, 1)])
def test_a_forecast_follows_each_component_from_its_own_readings(age, reading):
    cases, period = WITH_READINGS["shared"], 60
    policy = priced("shared", True)
    found = forecast([(policy, states_of(policy, cases, age, age, {"iron": [reading] * 4}))], period, 1, 0.9)
    end, ending = simulate(policy, cases, 20_000, age, reading, step=2.5)
    ended = end < age + period  # a second ending so soon is rare
    assert found.spares.mean[0] / 4 == pytest.approx(ended.mean(), abs=0.02)
    assert found.failures.mean[0] / 4 == pytest.approx((ended & (ending >= 0)).mean(), abs=0.008)


@pytest.mark.slow
def test_what_cannot_be_assumed_is_said():
    unlike = modes_of(
        [mode(2, 900, 9000, "iron", 1.2), mode(3, 600, 4000, "iron", 0.8, 2 * RATES, preventive_cost=900)]
    )
    assert {"shared_readings", "planned_costs_differ"} <= {each.code for each in price_modes(unlike, False).caveats}
    in_blocks = modes_of([mode(*BY_AGE[0], rule="block"), mode(*BY_AGE[1])])
    with pytest.raises(EngineError, match="replaced in blocks"):
        price_modes(in_blocks, False)
    assert "separately" not in price_modes(in_blocks, True).alternatives
