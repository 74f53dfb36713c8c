"""The evidence on an intensity model, and the choice of its covariates."""

import pytest

from engine.kinds.intensity.evidence import gather_evidence
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.selection import select_covariates
from tests.engine.kinds.intensity.simulation import COMBINATIONS, PRESETS, form, power, simulate, with_noise

CASES = PRESETS | COMBINATIONS


def evidence_on(histories, asked):
    return gather_evidence(fit_intensity(histories, asked))


@pytest.mark.parametrize("name", ["additive", "age_setback", "pwp_gap_time", "parts"])
def test_a_true_model_has_unit_exponential_residuals_and_is_not_doubted(name):
    found = evidence_on(CASES[name].fleet(assets=150), CASES[name].form)
    assert found.verdict.grade != "doubtful"
    assert found.estimates.covariates["z"].likelihood_ratio.rejects(0.001)
    uniform = found.plots.residuals.uniform
    assert uniform.observed == pytest.approx(uniform.expected, abs=0.07)


def test_a_covariates_ratio_test_is_that_of_two_fits():
    histories = CASES["age_reduction"].fleet(assets=60)
    whole, without = (fit_intensity(histories, form("age_reduction", each)) for each in (["z"], []))
    tests = gather_evidence(whole).estimates.covariates["z"]
    assert tests.likelihood_ratio.statistic == pytest.approx(2 * (whole.log_likelihood - without.log_likelihood))
    gamma = next(each for each in whole.estimates if each.name == "gamma")
    assert tests.wald.statistic == pytest.approx((gamma.value / gamma.standard_error) ** 2)


@pytest.mark.parametrize(
    ("name", "wrong", "code"),
    [
        ("trend_renewal", form(clock="life"), "trend_left_over"),
        ("frailty", form(), "assets_differ"),
        ("age_reduction", form(), "poor_fit"),
    ],
)
def test_what_a_model_misses_is_named(name, wrong, code):
    verdict = evidence_on(CASES[name].fleet(assets=150), wrong).verdict
    assert verdict.grade != "sound"
    assert code in [each.code for each in verdict.warnings]


def chosen(histories, preset):
    return [each.name for each in select_covariates(histories, form(preset, [])).specification.covariates]


@pytest.mark.parametrize("name", ["age_reduction", "trend_renewal", "proportional_intensity"])
def test_the_true_covariate_is_chosen_alone(name):
    assert chosen(with_noise(CASES[name].fleet(assets=50), 0), name) == ["z"]


def test_noise_is_rarely_chosen():
    fleets = (with_noise(simulate(lambda n: power(n.t, 2, 110), 15, seed=seed), seed + 100) for seed in range(12))
    assert sum(bool(chosen(each, None)) for each in fleets) <= 1
