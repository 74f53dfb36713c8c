"""The fit against likelihoods worked out on paper, and against a general optimiser on a likelihood written plainly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.false_alarms import Truth, simulate
from engine import fit_weibull_phm
from engine.kinds.phm.fitting import fit_model
from tests.engine.kinds.phm.hazard.cases import histories, specify

approx = pytest.approx


def test_two_groups_with_a_fixed_shape_by_hand():
    # With β = 2, z = 0 has 2 failures in Σ (stop² − start²) = 4 + 16 + 12 = 32, and z = 1 has 2 in 1 + 5 + 2² = 10.
    start, stop = [0, 0, 2, 0, 2, 0], [2, 4, 4, 1, 3, 2]
    fit = fit_weibull_phm(start, stop, [0, 1, 1, 1, 1, 0], [0, 0, 0, 1, 1, 1], shape=2)
    assert [fit.beta, fit.eta, *fit.gamma] == approx([2, 4, np.log(32 / 10)])
    hazards = [2 * 4 / 16, 2 * 4 / 16, 2 * 1 / 5, 2 * 3 / 5]
    assert fit.log_likelihood == approx(np.log(hazards).sum() - 4)
    # The logarithm of each group's rate has a variance of 1/2, and ln η is −1/2 of the first.
    assert fit.covariance_with_log_eta == approx(np.array([[0, 0, 0], [0, 1 / 8, 1 / 4], [0, 1 / 4, 1]]))


def test_a_free_shape_by_hand():
    # Failures at 1 and e: with η at its best, the slope in β is 2/β − tanh(β/2), which is 0 at 2 × 1.19967864.
    fit = fit_weibull_phm([0, 0], [1, np.e], [1, 1])
    assert fit.beta == approx(2.39935728)
    assert fit.eta**fit.beta == approx((1 + np.exp(fit.beta)) / 2)


@pytest.mark.parametrize(
    ("interpolation", "between", "at_failure"), [("midpoint", [2, 5], 7), ("hold", [1, 3], 7), ("prior", [1, 3], 3)]
)
def test_each_interpolation_by_hand(interpolation, between, at_failure):
    rows = [(0, 0, 1), (0, 2, 3), (0, 5, 7), (1, 0, 9)]
    fitted = fit_model(histories([5, 4], [1, 0], rows, ["z"]), specify("z", interpolation=interpolation, shape=1))
    (gamma,), rate = fitted.hazard.gamma, 1 / fitted.hazard.eta
    values = np.array([*between, 9])
    exposure = np.array([2, 3, 4]) * rate * np.exp(gamma * values)
    assert [exposure.sum(), exposure @ values] == approx([1, at_failure])  # the two equations of the maximum
    assert fitted.hazard.log_likelihood == approx(np.log(rate) + gamma * at_failure - 1)


def test_one_window_by_hand():
    # l = ln(1 − exp(−2λ)) − (1 + 5)λ is greatest where exp(2λ) = 4/3.
    fit = fit_model(histories([3, 5], [1, 0], sound_until=[1, np.nan]), specify(shape=1)).hazard
    assert 1 / fit.eta == approx(np.log(4 / 3) / 2)
    assert fit.log_likelihood == approx(np.log(1 / 4) + 3 * np.log(3 / 4))


def test_an_attributes_levels_by_hand():
    makers = ["b", "b", "b", "a", "a", "c"]
    lives = histories([4, 6, 10, 1, 3, 40], [1, 1, 0, 1, 1, 1], attributes={"maker": makers})
    fitted = fit_model(lives, specify("maker", shape=1))
    assert fitted.design.names == ["maker=a", "maker=c"]  # against the commonest, with 2 failures in 20
    assert [fitted.hazard.eta, *np.exp(fitted.hazard.gamma)] == approx([10, 5, 1 / 4])
    (maker,), (chain,) = fitted.model.covariates, fitted.model.chains
    assert maker.levels == ("c", "b", "a")
    assert np.exp(maker.gamma * maker.values) == approx([1 / 4, 1, 5])
    assert chain.initial == approx([1 / 6, 3 / 6, 2 / 6])
    assert not chain.rates.any()


def plain_likelihood(lives):
    """Of (ln β, ln η, γ…), for readings held from each inspection, the first of which is at entry."""
    life, start = (lives.life, lives.age) if lives.names else (np.arange(len(lives.end)), lives.entry)
    readings = lives.readings if lives.names else np.empty((len(life), 0))
    last = np.diff(life, append=-1) != 0
    stop = np.where(last, lives.end[life], np.roll(start, -1))
    window = ~np.isnan(lives.sound_until)
    sound = np.where(window, np.maximum(lives.sound_until, lives.entry), lives.end)

    def value(theta):
        beta, eta, risk = np.exp(theta[0]), np.exp(theta[1]), np.exp(readings @ theta[2:])

        def hazard_until(age):
            until = np.clip(age[life], start, stop)
            return np.bincount(life, risk * ((until / eta) ** beta - (start / eta) ** beta))

        exact = np.log(beta / eta * (lives.end / eta) ** (beta - 1) * risk[last])[lives.failed & ~window]
        within = (hazard_until(lives.end) - hazard_until(sound))[window]
        return exact.sum() - hazard_until(sound).sum() + np.log(-np.expm1(-within)).sum()

    return value


def assert_true_maximum(lives, guess):
    fit, value = fit_model(lives, specify(*lives.names, interpolation="hold")).hazard, plain_likelihood(lives)
    with np.errstate(all="ignore"):
        best = minimize(lambda theta: -value(theta), guess, method="Nelder-Mead", tol=1e-9, options={"maxfev": 5_000})
    ours = np.array([np.log(fit.beta), fit.log_eta, *fit.gamma])
    assert [fit.log_likelihood, value(ours)] == approx([-best.fun, -best.fun], abs=1e-7)
    assert ours == approx(best.x, abs=1e-4)

    steps = 1e-4 * np.eye(len(ours))
    second = [
        [value(ours + a + b) - value(ours + a - b) - value(ours - a + b) + value(ours - a - b) for b in steps]
        for a in steps
    ]
    slopes = np.append(fit.beta, np.ones(len(ours) - 1))
    covariance = np.linalg.inv(-np.array(second) / 4e-8) * np.outer(slopes, slopes)
    assert fit.covariance_with_log_eta == approx(covariance, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_mostly_left_censored_lives_with_late_entry(seed):
    random = np.random.default_rng(seed)
    entry = random.uniform(10, 150, 150)
    age = 100 * ((entry / 100) ** 1.7 + random.exponential(size=150)) ** (1 / 1.7)
    looked = entry + random.uniform(20, 250, 150)
    failed = age < looked
    assert failed.mean() > 0.75
    assert_true_maximum(histories(looked, failed, entry=entry, sound_until=np.where(failed, 0, np.nan)), [0, 4])


@pytest.mark.parametrize("beta", [0.15, 0.4, 1.0])
def test_windows_that_span_decades(beta):
    random = np.random.default_rng(0)
    age = 1_000 * random.weibull(beta, 80)
    below, above = age / 10 ** random.uniform(0, 3, 80), age * 10 ** random.uniform(0, 3, 80)
    assert_true_maximum(histories(above, np.ones(80), sound_until=below), [-1, 5])


def test_windows_across_changing_readings_among_exact_failures():
    random = np.random.default_rng(0)
    lives = simulate(Truth(lives=60), random)
    late = lives.failed & (random.random(60) < 0.6)
    assert_true_maximum(replace(lives, sound_until=np.where(late, lives.end * 0.6, np.nan)), [0, 7, 0.1, 0.1])


def test_many_tied_failures():
    ages = np.repeat([100.0, 200.0, 300.0], [500, 3_000, 40])
    assert_true_maximum(histories(ages, np.arange(len(ages)) % 10 > 0), [0, 5])


def test_a_fixed_shape_at_the_estimate_changes_nothing_else():
    lives = simulate(Truth(found_late=0.5), np.random.default_rng(0))
    free = fit_model(lives, specify("iron")).hazard
    fixed = fit_model(lives, specify("iron", shape=free.beta)).hazard
    assert [fixed.eta, *fixed.gamma, fixed.log_likelihood] == approx([free.eta, *free.gamma, free.log_likelihood])
    assert fixed.shape_is_fixed
    assert fixed.covariance[2, 2] < free.covariance[2, 2]
