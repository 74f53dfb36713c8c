from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from engine.kinds.intensity.comparison import compare
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.forecast import PATHS, CovariateDrift, choose_curve, forecast_of
from engine.kinds.intensity.form import Form, preset_form
from engine.kinds.intensity.residual import intensity_now, residual_lives
from engine.kinds.intensity.state import AssetStates
from tests.engine.kinds.intensity.simulation import COMBINATIONS, PRESETS, form, power, simulate
from tests.engine.kinds.phm.hazard.cases import histories, pumps

BOUNDS = np.array([0.05, 0.95])
AGES = np.arange(1.0, 13.0)
CURVES = {
    "constant": lambda age: 5 + 0 * age,
    "linear": lambda age: 1 + 2 * age,
    "quadratic": lambda age: 9 - 2 * age + 0.3 * age**2,
    "hyperbolic": lambda age: 20 - 12 / age,
    "exponential": lambda age: 2 * 1.2**age,
    "geometric": lambda age: 3 * age**0.6,
    "polynomial": lambda age: 30 + 0.05 * (age - 6) ** 3,
}


def covariate_drift(highest=200.0, drift=0.0):
    return CovariateDrift(["z"], np.zeros(1), np.array([highest]), np.full((1, PATHS), drift))


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_is_recognised_and_followed(name):
    forecast = forecast_of(covariate_drift(), "z", AGES, CURVES[name](AGES))
    assert forecast.curve.name == name
    assert forecast.paths(np.array([15.0])) == pytest.approx(CURVES[name](15.0), rel=1e-5)


def test_a_curve_that_would_run_wild_is_not_chosen():
    readings = 1.8**AGES
    assert choose_curve(AGES, readings, (0, 1e9)).name == "exponential"
    assert choose_curve(AGES, readings, (0, readings[-1])).name != "exponential"


def test_a_path_leaves_its_curve_for_the_fleets_drift_and_stays_in_range():
    paths = forecast_of(covariate_drift(100, 0.5), "z", AGES, 2 * AGES).paths(np.array([23.0, 33.0, 1e9]))
    assert paths == pytest.approx(np.tile([46, 51, 100], (PATHS, 1)), rel=1e-6)
    assert forecast_of(covariate_drift(100, 0.5), "z", AGES[:1], AGES[:1]).paths(np.array([11.0])) == pytest.approx(6)


def test_scattered_readings_widen_the_bounds():
    model = fit_intensity(pumps(), form("proportional_intensity", ["RF53H"])).model
    ages = np.arange(0.0, 400, 50)
    state = AssetStates(model, pumps()).at(0, ages[-1])
    steady, scattered = (
        residual_lives(
            model, [replace(state, readings={"RF53H": [ages, 10 + noise * np.array([0, 1, -1, 1, -1, -1, 1, 0])]})]
        ).summarise(BOUNDS)[1][0]
        for noise in (0, 8)
    )
    assert np.divide(*scattered) < 0.8 * np.divide(*steady)


def test_without_covariates_it_is_the_closed_form():
    fit = fit_intensity(pumps(), Form())
    beta, eta = (each.value for each in fit.estimates)
    state = AssetStates(fit.model, pumps()).at(1, 100.0)
    left, total = residual_lives(fit.model, [state]), 497.0
    [mean], [bounds] = left.summarise(BOUNDS)

    def reliability(ahead):
        return np.exp((total / eta) ** beta - ((total + ahead) / eta) ** beta)

    assert reliability(bounds) == pytest.approx([0.95, 0.05], rel=2e-3)
    assert mean == pytest.approx(quad(reliability, 0, np.inf)[0], rel=1e-3)
    assert intensity_now(fit.model, state) == pytest.approx(power(total, beta, eta))
    ahead, curve = left.curve()
    assert curve == pytest.approx(reliability(ahead), abs=1e-3)
    assert (ahead[0], curve[0], curve[-1] < 2e-4) == (0, 1, True)


def test_an_intensity_that_dies_away_has_no_mean_and_no_upper_bound():
    fleet = histories([1, 1, 2, 3, 60], [1, 1, 1, 1, 0], asset=[0] * 5, origin=[0, 1, 2, 4, 7])
    model = fit_intensity(fleet, Form("log_linear")).model
    left = residual_lives(model, [AssetStates(model, fleet).at(4, 5.0)])
    [mean], [[_, upper]] = left.summarise(BOUNDS)
    assert (mean, upper) == (np.inf, np.inf)
    assert np.isfinite(left.curve()).all()


def test_an_assets_own_failures_raise_its_frailty():
    case = COMBINATIONS["frailty"]
    fleet = case.fleet(assets=60)
    fit = fit_intensity(fleet, form(None, [], frailty=True))
    beta, eta, variance = (each.value for each in fit.estimates)
    state = AssetStates(fit.model, fleet).at(7, fleet.end[7])
    total, failures = fleet.origin[7] + fleet.end[7], fleet.failed[4:7].sum()
    frailty = (1 + variance * failures) / (1 + variance * (total / eta) ** beta)
    assert intensity_now(fit.model, state) == pytest.approx(frailty * power(total, beta, eta))


def test_a_situation_knows_nothing_of_its_future():
    model = fit_intensity(pumps(), preset_form("age_setback", ["RF53H"], frailty=True)).model
    later = (pumps().life > 2) | ((pumps().life == 2) & (pumps().age > 43))
    changed = replace(pumps(), readings=pumps().readings + 9 * later[:, None])
    assert AssetStates(model, changed).at(2, 43.0) == AssetStates(model, pumps()).at(2, 43.0)


def test_a_service_starts_the_readings_again():
    fleet = histories([90], [0], [[0, 10, 4], [0, 30, 9], [0, 50, 2]], ["RF53H"], [[0, 30]], when_new=[0])
    states = AssetStates(fit_intensity(pumps(), form(None, ["RF53H"])).model, fleet)
    assert states.at(0, 20).readings["RF53H"] == [[0, 10], [0, 4]]
    assert states.at(0, 40).readings["RF53H"] == [[30], [0]]
    assert states.at(0, 60).readings["RF53H"] == [[30, 50], [0, 2]]


def wear(random, shape, ages):
    """Each life climbs at a rate of its own, and is read with noise."""
    return random.gamma(2, 0.02, (*shape, 1)) * ages + random.normal(0, 0.25, (*shape, len(ages)))


@pytest.mark.slow
def test_the_bounds_cover_lives_whose_readings_climb():
    fleet = simulate(lambda n: power(n.x, 1.3, 300) * np.exp(n.z), assets=300, lives=1, readings=wear)
    (found,) = compare(fleet, [form(clock="life")])
    assert found.in_sample.coverage == pytest.approx(0.9, abs=0.04)


@pytest.mark.slow
def test_a_comparison_prefers_the_true_model_and_reports_the_refused():
    case = PRESETS["age_reduction"]
    forms = [case.form, form("proportional_intensity", []), Form("log_linear", setback="shift")]
    true, wrong, refused = compare(case.fleet(assets=20), forms, folds=2)
    assert true.fit.aic < wrong.fit.aic - 10
    assert true.held_out.forecasts == wrong.held_out.forecasts == true.in_sample.forecasts
    assert true.held_out.squared_error != true.in_sample.squared_error
    assert (refused.fit, refused.refusal.code) == (None, "not_identifiable")
