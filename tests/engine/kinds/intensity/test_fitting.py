from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma

from engine import EngineError
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.form import Form, Preset, Regressor
from engine.kinds.intensity.likelihood import Likelihood
from engine.kinds.intensity.sample import parameters_of, sample_of
from engine.numerics.newton import Controls, maximise
from tests.engine.kinds.intensity.simulation import COMBINATIONS, PRESETS, form, power, simulate
from tests.engine.kinds.phm.hazard.cases import histories, pumps

CASES = PRESETS | COMBINATIONS


def values(fit):
    return np.array([each.value for each in fit.estimates])


def errors(fit):
    return np.array([each.standard_error for each in fit.estimates])


def test_every_preset_has_a_case():
    assert set(PRESETS) == set(get_args(Preset))


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_known_parameters_are_recovered(name):
    case = CASES[name]
    fit = fit_intensity(case.fleet(), case.form)
    assert (np.abs(values(fit) - case.truth) < 3.5 * errors(fit)).all(), (values(fit), errors(fit))
    assert (errors(fit) < 0.3 * np.abs(case.truth)).all()
    assert not fit.caveats


@pytest.mark.parametrize("name", CASES)
def test_derivatives_agree_with_differences(name):
    case = CASES[name]
    sample = sample_of(case.fleet(assets=15), case.form)
    likelihood = Likelihood(sample, parameters_of(sample))
    theta = np.random.default_rng(0).uniform(0.1, 0.4, len(likelihood.parameters))
    pairs = [(likelihood(theta + step), likelihood(theta - step)) for step in 1e-6 * np.eye(len(theta))]
    point = likelihood(theta)
    assert point.gradient == pytest.approx([(a.value - b.value) / 2e-6 for a, b in pairs], rel=1e-5, abs=1e-5)
    differences = np.array([(b.gradient - a.gradient) / 2e-6 for a, b in pairs])
    assert point.information == pytest.approx(differences, rel=1e-5, abs=1e-5)


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_estimates():
    case = CASES["frailty"]
    fits = [fit_intensity(case.fleet(assets=80, seed=seed), case.form) for seed in range(150)]
    spread = np.std([values(fit) for fit in fits], axis=0)
    assert np.mean([errors(fit) for fit in fits], axis=0) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("name", ["proportional_intensity", "pwp_gap_time", "proportional_odds", "trend_renewal"])
def test_poor_starts_reach_the_same_maximum(name):
    case = CASES[name]
    fleet = case.fleet(assets=60)
    sample = sample_of(fleet, case.form)
    likelihood = Likelihood(sample, parameters_of(sample))
    best, unbounded = fit_intensity(fleet, case.form), np.full(len(likelihood.parameters), np.inf)
    for start in np.random.default_rng(0).uniform(-1.5, 1.5, (5, len(unbounded))):
        ascent = maximise(likelihood, start, -unbounded, unbounded, Controls())
        assert ascent.point.value == pytest.approx(best.log_likelihood)


def test_the_trend_and_frailty_likelihood_agrees_with_numerical_integration():
    fleet = simulate(lambda n: power(n.x, 1.5, 110) * np.exp(0.004 * n.t), assets=12, frailty=0.8)
    fit = fit_intensity(fleet, form("trend_renewal", [], frailty=True))
    beta, eta, trend, variance = values(fit)

    def rate(age, origin):
        return power(age, beta, eta) * np.exp(trend * (origin + age))

    total = np.log(rate(fleet.end, fleet.origin))[fleet.failed].sum()
    exposures = [quad(rate, 0, end, (origin,))[0] for end, origin in zip(fleet.end, fleet.origin, strict=True)]
    density = gamma(1 / variance, scale=variance).pdf
    for count, cumulative_intensity in zip(
        np.bincount(fleet.asset, fleet.failed), np.bincount(fleet.asset, exposures), strict=True
    ):
        total += np.log(
            quad(lambda w, n, h: density(w) * w**n * np.exp(-w * h), 0, 60, (count, cumulative_intensity))[0]
        )
    assert fit.log_likelihood == pytest.approx(total, abs=1e-3)


def test_a_large_fleet_starts_from_a_pilot_fit_and_reaches_the_same_maximum(monkeypatch):
    case = CASES["age_setback"]
    fleet = case.fleet(assets=1000)
    piloted = fit_intensity(fleet, case.form)
    monkeypatch.setattr("engine.kinds.intensity.fit.PILOT_ROWS", 10**9)
    assert values(piloted) == pytest.approx(values(fit_intensity(fleet, case.form)), rel=1e-6)


def test_strata_by_asset_are_named_by_tag():
    fleet = simulate(lambda n: power(n.x, 2, 40 + 30 * n.asset), assets=2, lives=150)
    fit = fit_intensity(fleet, form(None, [], clock="life", strata={"eta": "asset"}), {0: "P-1", 1: "P-2"})
    assert [each.stratum for each in fit.estimates] == [None, "asset=P-1", "asset=P-2"]
    assert values(fit) == pytest.approx([2, 40, 70], rel=0.12)


@pytest.mark.parametrize("name", ["proportional_intensity", "age_reduction", "additive", "pwp_gap_time"])
def test_units_do_not_matter(name):
    fleet, form = CASES[name].fleet(assets=100), CASES[name].form
    ages = {field: getattr(fleet, field) * 86_400 for field in ("end", "origin", "age")}
    plain, awkward = (
        fit_intensity(each, form) for each in (fleet, replace(fleet, readings=fleet.readings * 10 + 20_000, **ages))
    )
    assert awkward.log_likelihood + awkward.histories.failed.sum() * np.log(86_400) == pytest.approx(
        plain.log_likelihood
    )


def test_a_part_that_adds_nothing_is_left_on_its_bound_and_said_so():
    fit = fit_intensity(pumps(), Form(frailty=True))
    assert (fit.estimates[-1].value, fit.estimates[-1].standard_error) == (pytest.approx(0, abs=1e-5), None)
    assert "frailty_variance" in next(each.message for each in fit.caveats if each.code == "estimate_on_bound")


def test_two_failures_at_one_total_age_both_count():
    fleet = histories([5, 0, 3, 4], [1, 1, 1, 0], asset=[0] * 4, origin=[0, 5, 5, 8])
    beta = 3 / np.log(12 / np.array([5, 5, 8])).sum()
    assert values(fit_intensity(fleet, Form())) == pytest.approx([beta, 12 / 3 ** (1 / beta)])


@pytest.mark.parametrize(
    ("asked", "code", "words"),
    [
        (Form("log_linear", setback="shift"), "not_identifiable", "intercept and tau cannot be told apart"),
        (Form("log_linear", time_scale=True), "not_identifiable", "slope, intercept and psi"),
        (Form("log_linear", trend=True), "not_identifiable", "slope and trend"),
        (
            form("extended_hazard", ["RF53H"], baseline="power_law"),
            "not_identifiable",
            "gamma (RF53H) and omega (RF53H)",
        ),
        (Form(strata={"eta": "asset"}), "no_failures_in_stratum", "eta (asset=3)"),
        (Form(strata={"eta": "life_number"}, last_stratum=5), "no_failures_in_stratum", "eta (life_number=5+)"),
        (form(None, ["RF53H", "RF54H"], frailty=True), "no_finite_estimate", "try the interpolation 'prior'"),
        (Form(parts=["seal"]), "failures_without_part", "have no mode"),
        (Form(regressors=[Regressor("RF99")]), "unknown_covariate", "RF99"),
    ],
)
def test_what_the_pumps_cannot_settle_is_refused_by_name(asked, code, words):
    with pytest.raises(EngineError) as refusal:
        fit_intensity(pumps(), asked)
    assert refusal.value.code == code
    assert words in refusal.value.message


@pytest.mark.parametrize(
    ("fleet", "asked", "words"),
    [
        (histories([5, 6], [0, 0]), Form(), "no failures"),
        (histories([], []), Form(), "no failures"),
        (histories([5, 6], [0, 1]), Form(), "do not settle beta"),
        (histories([5, 6], [0, 1]), Form("log_linear"), "do not settle slope"),
        (histories([5, 6, 9], [1, 1, 0]), Form(setback="age_reduction"), "epsilon has no effect"),
        (histories([5, 6], [1, 0], asset=[0, 0], origin=[0, 5]), Form(frailty=True), "only one"),
        (histories([5, 6, 9], [1, 1, 0], attributes={"z": [2.0, 2, 2]}), form(), "z has one value"),
        (histories([5, 6, 9, 8], [1, 1, 0, 0], attributes={"z": [1.0, 1, 0, 0]}), form(), "gamma (z)"),
    ],
)
def test_hopeless_data_are_refused_with_the_cause(fleet, asked, words):
    with pytest.raises(EngineError) as refusal:
        fit_intensity(fleet, asked)
    assert words in refusal.value.message
