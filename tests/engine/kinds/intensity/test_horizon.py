"""Costs over a horizon, against closed forms and against fleets that are simulated apart from the engine."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from engine import EngineError
from engine.histories.moments import Moments
from engine.kinds.intensity.assets import assets_of
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.fleet import RepairableFleet, sample_fleet
from engine.kinds.intensity.policy import IntensityRule
from engine.kinds.intensity.predictor import IntensityPredictor
from engine.kinds.intensity.pricing import price
from engine.kinds.intensity.state import AssetStates
from engine.options import Options
from engine.planning.forecast import forecast
from engine.rules.policy import Policy
from tests.engine.kinds.intensity.simulation import COMBINATIONS, INTERVAL, PRESETS, form, power, simulate

PLANNED, FAILURE = 1.0, 8.0


def fitted(intensity, asked, frailty=0.0, assets=150):
    """The fleet's model, its estimates by name, and its histories, in which each asset's last life is cut short."""
    histories = simulate(intensity, assets=assets, frailty=frailty)
    last = np.arange(len(histories.end)) % 4 == 3
    cut = last & (histories.end > 30)
    histories = replace(
        histories.until(np.arange(len(last)), np.where(cut, 30.0, histories.end)),
        failed=histories.failed & ~cut,
        running=cut,
    )
    fit = fit_intensity(histories, asked)
    return RepairableFleet(fit.model, sample_fleet(fit, histories)), {e.name: e.value for e in fit.estimates}, histories


def options(rule, horizon, **more):
    return Options(PLANNED, FAILURE, INTERVAL, rule, horizon=horizon, **more)


@pytest.fixture(scope="module")
def power_law():
    return fitted(lambda n: power(n.t, 2, 90), form(covariates=[]))


@pytest.fixture(scope="module")
def renewal():
    return fitted(lambda n: power(n.x, 3, 70), form(covariates=[], clock="life"))


def test_a_power_law_process_has_its_closed_form_and_no_use_for_replacements(power_law):
    fleet, found, histories = power_law
    mean = lambda age: (age / found["eta"]) ** found["beta"]  # noqa: E731
    now = (histories.origin + histories.end)[histories.running]
    for start, expected in ("new", mean(300)), ("today", np.mean(mean(now + 300) - mean(now))):
        own = price(fleet, options("control_limit", 300, horizon_from=start), lives=2_000).trials
        assert own["control_limit"][:3] == pytest.approx((math.inf, expected, 0), rel=1e-4)


def test_the_replacements_that_an_ageing_asset_calls_for_are_counted(power_law):
    """Past the age at which the bound falls short, the rule replaces at every inspection that a life reaches."""
    fleet, found, _ = power_law
    random, planned = np.random.default_rng(0), []
    for _ in range(2_000):  # failures are a Poisson process, whatever is replaced
        ages = found["eta"] * np.cumsum(random.exponential(size=40)) ** (1 / found["beta"])
        edges = np.concatenate([[0], ages[ages < 200], [200]])
        seen = np.concatenate([np.arange(a + INTERVAL, b - 1e-9, INTERVAL) for a, b in pairwise(edges)])
        risk = ((seen + INTERVAL) / found["eta"]) ** found["beta"] - (seen / found["eta"]) ** found["beta"]
        planned.append((1 - np.exp(-risk) >= 0.25).sum())
    asked = options("rul_bound", 200, horizon_from="new", rul_level=0.5)
    assert price(fleet, asked).trials["rul_bound"].planned == pytest.approx(np.mean(planned), rel=0.02)


def test_a_renewal_process_has_its_renewal_function_and_its_best_age(renewal):
    fleet, found, _ = renewal
    beta, eta, horizon = found["beta"], found["eta"], 700
    mean, square = eta * math.gamma(1 + 1 / beta), eta**2 * math.gamma(1 + 2 / beta)

    def cost_rate(age):
        lasting = lambda x: math.exp(-((x / eta) ** beta))  # noqa: E731
        return (FAILURE - (FAILURE - PLANNED) * lasting(age)) / quad(lasting, 0, age)[0]

    best = minimize_scalar(cost_rate, bounds=(5, 100))
    asked = options("control_limit", horizon, horizon_from="new")
    rules = (pricing := price(fleet, asked, rivals=["age"])).alternatives(asked)
    assert pricing.trials["run_to_failure"].failures == pytest.approx(horizon / mean + square / mean**2 / 2 - 1, 0.005)
    assert cost_rate(rules["age"].age) == pytest.approx(best.fun, rel=0.005)
    for rule in "age", "control_limit":  # the last life, which the horizon cuts short, is not paid for
        assert rules[rule].cost_rate == pytest.approx(best.fun - PLANNED / 2 / horizon, rel=0.01)


def test_advice_replaces_at_the_age_that_was_priced(renewal):
    fleet, _, histories = renewal
    asked = options("control_limit", 600)
    policy = Policy(
        IntensityPredictor(fleet.model), IntensityRule(fleet, asked, price(fleet, asked, rivals=["age"], lives=5_000))
    )
    life = np.flatnonzero(histories.end > 60)[0]
    ages = np.array([1.0, 15.0, 25.0, 55.0])
    states = policy.states(histories, Moments(np.full(4, life), ages))
    plan, best = policy.decide(states), policy.rule.alternatives["age"].age
    assert (plan.wait[0], plan.wait[3]) == (np.inf, 0)
    assert (ages + policy.expected_wait(states, plan))[:3] == pytest.approx(best, rel=0.1)


CASES = PRESETS | COMBINATIONS


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_a_replacement_leaves_an_asset_as_the_fit_takes_it(name):
    histories = CASES[name].fleet(assets=100)
    model = fit_intensity(histories, CASES[name].form).model
    finder, lives = AssetStates(model, histories), np.flatnonzero(np.arange(80) % 4 < 3)
    ended = assets_of(model, [finder.at(life, histories.end[life]) for life in lives])
    begun, first = (assets_of(model, [finder.at(life, 0.0) for life in each]) for each in (lives + 1, lives // 4 * 4))
    for found, expected in (ended.replaced(histories.failed[lives]), begun), (ended.as_new(), first):
        assert found.head_starts == pytest.approx(expected.head_starts)
        assert all((found.strata[by] == expected.strata[by]).all() for by in expected.strata)


@pytest.mark.parametrize("name", ["age_setback", "frailty"])
@pytest.mark.slow
def test_failures_with_readings_match_a_fleet_simulated_apart(name):
    case = CASES[name]
    fleet, _, _ = fitted(case.intensity, case.form, case.frailty, assets=1_000)
    other = case.fleet(assets=1_000, lives=12)
    within = other.origin + other.end < 100
    assert within.reshape(-1, 12)[:, -1].mean() < 0.005  # twelve lives are enough
    own = price(fleet, options("run_to_failure", 100, horizon_from="new")).trials["run_to_failure"]
    assert own.failures == pytest.approx((within & other.failed).sum() / 1_000, rel=0.1)


@pytest.mark.slow
def test_watching_readings_beats_age_and_a_forecast_agrees_with_the_price(monkeypatch):
    monkeypatch.setattr("engine.planning.forecast.MOST_RUNS", 400)

    def readings(random, shape, ages):
        return random.exponential(0.03, (*shape, 1)) * ages + random.normal(0, 0.1, (*shape, len(ages)))

    histories = simulate(lambda n: power(n.x, 1.2, 2_000) * np.exp(2.5 * n.z + 0.002 * n.t), 100, readings=readings)
    histories = replace(histories, running=~histories.failed & (np.arange(400) % 4 == 3))
    fit = fit_intensity(histories, form("trend_renewal"))
    fleet, asked = RepairableFleet(fit.model, sample_fleet(fit, histories)), options("control_limit", 300)
    pricing = price(fleet, asked, rivals=["age"], lives=10_000)
    policy = Policy(IntensityPredictor(fleet.model), IntensityRule(fleet, asked, pricing))
    costs = [policy.rule.alternatives[rule].cost_rate for rule in ("control_limit", "age", "run_to_failure")]
    assert costs[0] < 0.9 * costs[1] < 0.9 * costs[2]
    states = policy.predictor.gather(fleet.sample.states)
    total = forecast([(policy, states)], 300, 1, 0.9)
    own = pricing.trials["control_limit"]
    assert total.failures.mean[-1] / len(states.age) == pytest.approx(own.failures, rel=0.05)
    assert total.planned.mean[-1] / len(states.age) == pytest.approx(own.planned, rel=0.05)


def test_a_horizon_over_which_failures_run_away_is_refused(monkeypatch):
    monkeypatch.setattr("engine.kinds.intensity.simulation.MOST_LIVES", 100)
    fleet, _, _ = fitted(lambda n: np.exp(-5 + 0.01 * n.t), form(covariates=[], baseline="log_linear"), assets=20)
    for horizon, words in (3_000, "more than 100 replacements"), (1e6, "about 200 lives"):
        with pytest.raises(EngineError, match=words):
            price(fleet, options("age", horizon))
