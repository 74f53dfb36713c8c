"""Against closed forms, and against simulating the plant with and without the replacement."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma

from engine.options import Costs
from engine.planning.shutdown_worth import FailureMode, worth_of_replacing
from engine.prediction.remaining_life import LifeDistribution, TabulatedLife


class Weibull(LifeDistribution):
    def __init__(self, beta, eta, age):
        self.beta, self.eta, self.age = beta, eta, np.array([[float(age)]])
        self.log_range = np.log(eta * ((self.age / eta) ** beta + [1e-4, 25]) ** (1 / beta) - self.age)

    def log_cumulative_hazard(self, ahead):
        rise = ((self.age + ahead) / self.eta) ** self.beta - (self.age / self.eta) ** self.beta
        return np.log(np.maximum(rise, 1e-300))


def worth(modes, age, lead, span, early=0.0):
    """`modes` lists each one's β, η and cost of failure. A planned replacement costs 1."""
    given = [
        FailureMode(Weibull(beta, eta, age), Weibull(beta, eta, 0), Costs(1, cost, early, 0, 0), np.array([age]), 1e9)
        for beta, eta, cost in modes
    ]
    return [each[0] for each in worth_of_replacing(given, np.array([float(lead)]), np.array([float(span)]))]


def simulated_cost(modes, age, span, best_age, horizon, random, runs=80_000):
    beta, eta, cost = np.array(modes).T
    time, age, spent = np.zeros(runs), np.full(runs, float(age)), np.zeros(runs)
    while (time < horizon).any():
        left = eta * ((age[:, None] / eta) ** beta + random.exponential(size=(runs, len(eta)))) ** (1 / beta)
        left -= age[:, None]
        wait = np.maximum(best_age - age, span - time)
        time = time + np.minimum(left.min(axis=1), wait)
        # Costs fade out over many cycles, so that it does not matter where in one the horizon falls.
        weight = np.clip(1.5 * (1 - time / horizon), 0, 1)
        spent += np.where(left.min(axis=1) < wait, cost[left.argmin(axis=1)], 1) * np.sin(weight * np.pi / 2) ** 2
        age = np.zeros(runs)
    return spent.mean(), spent.var() / runs


@pytest.mark.parametrize(
    ("modes", "age", "span"),
    [([(3, 100, 8)], 70, 25), ([(3, 100, 8)], 10, 15), ([(2, 100, 5)], 60, 150), ([(4, 100, 4), (2, 200, 15)], 50, 60)],
)
@pytest.mark.slow
def test_the_saving_is_what_a_simulated_plant_saves(modes, age, span):
    ages = np.linspace(0, 400, 8001)
    reliability = np.exp(-sum((ages / eta) ** beta for beta, eta, _ in modes))
    penalty = sum((cost - 1) * beta / eta * (ages / eta) ** (beta - 1) for beta, eta, cost in modes)
    best = ages[np.argmin((1 + np.cumsum(penalty * reliability) * 0.05) / np.cumsum(reliability))]
    random = np.random.default_rng(0)
    kept, replaced = (simulated_cost(modes, each, span, best, 700, random) for each in (age, 0))
    error = np.sqrt(kept[1] + replaced[1])
    assert error < 0.06
    assert worth(modes, age - 5, 5, span)[0] == pytest.approx(kept[0] - replaced[0], abs=3 * error)


@pytest.mark.parametrize("span", [0, 1, 100, 1e6])
def test_a_component_that_does_not_age_is_worth_as_much_as_a_new_one(span):
    saving, before, between = worth([(1, 100, 10)], 300, 50, span)
    assert saving == pytest.approx(0, abs=5e-3)
    assert (before, between) == pytest.approx(-np.expm1([-0.5, -span / 100]))


def test_with_no_shutdown_in_sight_it_is_the_share_of_a_failure_that_has_been_used_up():
    left = quad(lambda age: np.exp(0.8**3 - (age / 100) ** 3), 80, 1000)[0]
    assert worth([(3, 100, 10)], 80, 0, 1e5)[0] == pytest.approx(10 * (1 - left / (100 * gamma(4 / 3))), rel=5e-3)


def test_an_early_failure_costs_its_own_price():
    assert worth([(3, 100, 6)], 80, 0, 30, early=4.0) == pytest.approx(worth([(3, 100, 10)], 80, 0, 30))


def test_a_component_that_outlives_its_table_is_not_taken_as_safe():
    left = TabulatedLife(np.array([[0.0, 1, 5, 10]]), np.array([[1, 0.99, 0.5, 1e-9]]))
    mode = FailureMode(left, Weibull(3, 1000, 0), Costs(1, 10, 0, 0, 0), np.array([900.0]), 0.0)
    saving, before, between = worth_of_replacing([mode], np.array([500.0]), np.array([100.0]))
    assert (saving[0], before[0], between[0]) == pytest.approx((10, 1, 1), rel=2e-3)
