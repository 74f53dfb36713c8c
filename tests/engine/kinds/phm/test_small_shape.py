"""Where the readings explain all the wear, β is fitted near 0, and it is their drift alone that ends a life."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine.prediction.predictor import States
from engine.rules.pricing.joined import price_modes
from tests.engine.rules.modes.cases import RATES, mode, modes_of

BETA, ETA, GAMMA = 0.02, 1e260, 9.0


@pytest.fixture(scope="module")
def modes():
    return modes_of([mode(BETA, ETA, 9000, "iron", GAMMA), mode(3, 700, 6000)])


def by_integration(age):
    """The mean and median life left in the first band, from the forward equations in ln(age)."""

    def change(log_age, values):
        alive, hazard = values[:3], BETA * np.exp(BETA * (log_age - np.log(ETA)) + GAMMA * np.arange(3))
        return [*(np.exp(log_age) * alive @ RATES - hazard * alive), np.exp(log_age) * alive.sum()]

    ages = np.geomspace(max(age, 1e-3), 1e6, 4000)
    solved = solve_ivp(change, np.log(ages[[0, -1]]), [1, 0, 0, 0], t_eval=np.log(ages), rtol=1e-8, atol=1e-12)
    return solved.y[3, -1], np.interp(0.5, 1 - solved.y[:3].sum(axis=0), ages) - age


@pytest.mark.parametrize("age", [0.0, 0.1, 3.0, 25.0, 400.0])
def test_the_life_left_agrees_with_the_forward_equations(modes, age):
    at = np.array([age])
    life = modes[0].predictor.remaining_life(States(at, at, at, np.zeros((1, 1))))
    [mean], [[median]] = life.summarise(np.array([0.5]))
    assert (mean, median) == pytest.approx(by_integration(age), rel=0.02)


def test_one_limit_for_all_the_modes_costs_no_more_than_their_own(modes):
    rates = price_modes(modes, together=True).alternatives
    assert rates["together"].cost_rate < 1.005 * rates["separately"].cost_rate
