"""Inputs that break other fitters. Each gets the right answer or a refusal that names the cause.

Censored lives and ties are in test_likelihood.py, beside the optimiser that checks them.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import gamma as gamma_function

from benchmarks.false_alarms import Truth, simulate
from engine import EngineError, fit_weibull_phm
from engine.kinds.phm.fitting import Specification, Term, fit_model
from engine.kinds.phm.policy import optimise
from engine.options import Options
from tests.engine.advising import advise
from tests.engine.kinds.phm.hazard.cases import PUMP_TERMS, histories, pumps, specify

approx = pytest.approx
COSTS = Options(25_000, 162_200, 50)
AGES, READINGS = np.array([30.0, 200, 400]), np.array([[1.0, 1], [8, 5], [30, 12]])


def said(fitted):
    return {caveat.code: caveat.message for caveat in fitted.caveats}


def refused(code, words, lives, specification):
    with pytest.raises(EngineError, match=words) as error:
        fit_model(lives, specification)
    assert error.value.code == code


def numbers(advice):
    return np.array([advice.failure_probability, advice.rul_mean, advice.rul_lower, advice.rul_upper, advice.hazard])


@cache
def pump_policy():
    return optimise(fit_model(pumps(), Specification(PUMP_TERMS)).model, COSTS)


@pytest.mark.parametrize(
    ("unit", "times", "plus"),
    [(86_400, 1, 0), (1, 1e6, 0), (1, 1, 20_000), (1, 1, -20_000), (1, 3_600, 1.7e9)],
    ids=["seconds", "times a million", "near 20,000", "near -20,000", "a Unix time"],
)
@pytest.mark.slow
def test_odd_units_give_the_same_fit_policy_and_advice(unit, times, plus):
    def odd(readings):
        return np.asarray(readings) * [times, 1] + [plus, 0]

    lives = pumps()
    friendly = fit_model(lives, Specification(PUMP_TERMS)).hazard
    lives = replace(
        lives, end=lives.end * unit, age=lives.age * unit, readings=odd(lives.readings), when_new=odd([0, 0])
    )
    first = Term("RF53H", [edge * times + plus for edge in PUMP_TERMS[0].bands])
    fitted = fit_model(lives, Specification([first, PUMP_TERMS[1]]))
    fit = fitted.hazard
    assert [fit.beta, *fit.gamma * [times, 1]] == approx([friendly.beta, *friendly.gamma])
    assert fit.log_likelihood + 11 * np.log(unit) == approx(friendly.log_likelihood)
    errors = np.sqrt(np.diag(fit.covariance))[[0, 2, 3]] * [1, times, 1]
    assert errors == approx(np.sqrt(np.diag(friendly.covariance))[[0, 2, 3]], rel=1e-5)
    assert (0 < fit.eta < np.inf) == (plus == 0)

    policy = optimise(fitted.model, replace(COSTS, inspection_interval=50 * unit))
    assert policy.cost_rate * unit == approx(pump_policy().cost_rate, rel=1e-5)
    advice, expected = (
        advise(policy, AGES * unit, odd(READINGS), AGES * unit),
        advise(pump_policy(), AGES, READINGS, AGES),
    )
    assert advice.replace.tolist() == expected.replace.tolist() == [False, True, True]
    assert numbers(advice) / np.array([[1, unit, unit, unit, 1 / unit]]).T == approx(numbers(expected), rel=1e-3)


def test_no_failures():
    refused("no_failures", "no failures to learn from", histories([3, 5], [0, 0]), specify())
    refused("no_failures", "no failures to learn from", histories([], []), specify())
    refused("no_failures", "no failures to learn from", histories([0, 5], [1, 0]), specify())


def test_the_only_failure_is_the_longest_life():
    lives = histories([3, 5, 9], [0, 0, 1])
    refused("no_finite_estimate", "the only age at failure, 9, is also the longest life", lives, specify())
    assert fit_model(lives, specify(shape=2)).hazard.eta == approx(np.sqrt(9 + 25 + 81))


@pytest.mark.parametrize(
    "lives",
    [
        histories([2, 3, 6, 9], [0, 0, 1, 1], sound_until=[np.nan, np.nan, 4, 5]),
        histories([2, 3, 6, 9], [1, 1, 0, 0], sound_until=[0, 0, np.nan, np.nan]),
        histories([5, 5, 5], [1, 1, 0], sound_until=[0, 0, np.nan]),
        histories([2, 3], [1, 1], sound_until=[0, 0]),
    ],
    ids=["all could fail at one age", "only the young failed", "one inspection", "nothing survived"],
)
def test_windows_that_do_not_settle_the_shape(lives):
    refused("no_finite_estimate", "No finite estimate exists", lives, specify())


@pytest.mark.parametrize(
    ("code", "words", "column"),
    [
        ("constant_covariate", "^odd has the same value", lambda lives: np.full(len(lives.age), 0.1)),
        ("constant_covariate", "^odd has the same value", lambda lives: 2e4 + 1e-9 * np.sin(lives.age)),
        ("collinear_covariates", "^odd repeats what is in iron,", lambda lives: lives.readings[:, 0]),
        ("collinear_covariates", "^odd repeats what is in iron and noise", lambda lives: lives.readings @ [2, -1] + 5),
        ("separation", "values of odd separate", lambda lives: lives.failed[lives.life]),
        ("separation", "values of odd separate", lambda lives: 2e4 - 10 * lives.failed[lives.life]),
        ("separation", "values of odd separate", lambda lives: lives.life == np.argmin(lives.failed)),
    ],
)
@pytest.mark.parametrize("found_late", [0, 1])
def test_a_covariate_that_cannot_be_estimated_is_named(code, words, column, found_late):
    lives = simulate(Truth(found_late=found_late), np.random.default_rng(0))
    rows = np.column_stack([lives.life, lives.age, lives.readings, column(lives)])
    names = ["iron", "noise", "odd"]
    lives = histories(lives.end, lives.failed, rows, names, entry=lives.entry, sound_until=lives.sound_until)
    if code == "separation":
        [warning] = fit_model(lives, specify(*names)).hazard.caveats
        assert (warning.code, words in warning.message) == (code, True)
    else:
        refused(code, words, lives, specify(*names))


def test_an_attribute_that_cannot_be_estimated_is_named():
    lives = histories([2, 3, 5, 7], [1, 1, 0, 0], attributes={"maker": list("aaab"), "site": list("xxxx")})
    refused("separation", "nothing with maker 'b' has failed", lives, specify("maker"))
    refused("constant_covariate", "site is 'x' in every life", lives, specify("site"))


def test_failures_at_age_zero_are_left_out_and_those_at_entry_are_counted():
    entry, end, failed = [0, 4, 0, 0], [0, 4, 6, 14], [1, 1, 1, 0]
    whole = fit_model(histories(end, failed, entry=entry), specify(shape=1))
    for fit, told in (whole.hazard, said(whole)), (bare := fit_weibull_phm(entry, end, failed, shape=1), said(bare)):
        assert (fit.failures, fit.eta) == (2, approx(20 / 2))
        assert "left out" in told["failure_at_age_zero"]
        assert "counted, with no time at risk: 1" in told["failure_at_entry"]


def test_tiny_intervals_beside_ordinary_ones():
    rows = fit_model(pumps(), Specification(PUMP_TERMS)).design.intervals
    cut = np.maximum(rows.stop - 1e-10, rows.start)
    failed = np.append(np.zeros_like(rows.failed), rows.failed)
    fit = fit_weibull_phm(
        np.append(rows.start, cut), np.append(cut, rows.stop), failed, np.tile(rows.covariates, (2, 1))
    )
    assert [fit.beta, fit.eta, *fit.gamma] == approx([1.46437, 1431.64, 0.127129, 0.141371], rel=1e-5)


def test_inspections_a_moment_apart_leave_a_usable_model():
    lives = pumps()
    again = np.repeat(np.arange(len(lives.age)), 2)
    age = lives.age[again] - np.tile([1e-10, 0], len(lives.age))
    fitted = fit_model(
        replace(lives, life=lives.life[again], age=age, readings=lives.readings[again]), Specification(PUMP_TERMS)
    )
    assert fitted.hazard.log_likelihood == approx(-66.57048)
    assert optimise(fitted.model, COSTS).cost_rate == approx(pump_policy().cost_rate, rel=1e-3)


@pytest.mark.parametrize(
    ("when_new", "first_intervals", "counted"),
    [
        (
            np.nan,
            [1, 4, 2],
            {"first_reading_carried_back": "1 for z", "lives_left_out": "z: 1", "failures_left_out": "1 of the 3"},
        ),
        (0, [1, 0, 2, 0], {"started_from_when_new": "1 for z", "lives_never_read": "1 for z"}),
    ],
)
def test_lives_read_late_or_never(when_new, first_intervals, counted):
    rows = [(0, 0, 1), (1, 2, 4), (1, 3, 3), (2, 0, 2)]
    fitted = fit_model(
        histories([5, 6, 9, 4], [1, 1, 0, 1], rows, ["z"], when_new=[when_new]), specify("z", interpolation="hold")
    )
    intervals = fitted.design.intervals
    assert intervals.covariates[intervals.start == 0, 0].tolist() == first_intervals
    assert all(words in said(fitted)[code] for code, words in counted.items())


@pytest.mark.parametrize("method", ["crossing", "jump", "counts"])
def test_bands_never_left_or_never_entered(method):
    specification = Specification([Term("RF53H", [5, 10, 15, 26.84, 100])])
    fitted = fit_model(pumps(), replace(specification, transitions=replace(specification.transitions, method=method)))
    assert "It is taken to stay there" in said(fitted)["band_never_left"]
    assert "above 100" in said(fitted)["band_never_entered"]
    policy = optimise(fitted.model, COSTS)
    assert 0 < policy.cost_rate < policy.alternatives["run_to_failure"].cost_rate
    advice = advise(policy, [100, 100], [50, 150], [100, 100])
    assert advice.replace.all()
    assert np.isfinite(numbers(advice)).all()


@pytest.mark.parametrize(("shape", "failure_cost"), [(0.6, 10), (1, 10), (3, 1), (3, 0.5)])
@pytest.mark.parametrize("rule", ["control_limit", "optimal", "age"])
def test_where_replacing_cannot_pay_the_policy_runs_to_failure(shape, failure_cost, rule):
    fitted = fit_model(pumps(), specify(shape=shape))
    policy = optimise(fitted.model, Options(1, failure_cost, 50, rule))
    assert policy.cost_rate == approx(failure_cost / fitted.hazard.eta / gamma_function(1 + 1 / shape), rel=1e-3)
    assert not advise(policy, [0, 1, 500, 5_000], np.empty((4, 0)), [0, 1, 500, 5_000]).replace.any()


@pytest.mark.parametrize("shape", [0.7, 1])
def test_readings_still_pay_when_age_does_not(shape):
    policy = optimise(fit_model(pumps(), Specification(PUMP_TERMS, shape=shape)).model, COSTS)
    assert policy.cost_rate < 0.9 * policy.alternatives["run_to_failure"].cost_rate
    assert advise(policy, [300, 300], [[1, 1], [40, 12]], [300, 300]).replace.tolist() == [False, True]


def test_a_unit_far_beyond_the_data_has_finite_advice_and_a_flag():
    ages = [100, 6_000, 1e7, 100, 100]
    advice = advise(pump_policy(), ages, [[1, 1], [1, 1], [1, 1], [1_200, 1], [1e9, 1]], ages)
    assert np.isfinite(numbers(advice)).all()
    assert advice.replace[2:].all()
    assert advice.flags["age_beyond_data"].tolist() == [False, True, True, False, False]
    assert advice.flags["readings_beyond_data"].tolist() == [False, False, False, True, True]


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (([0, 0], [1], [1, 0]), "a row an interval"),
        (([0, -1], [1, 2], [1, 0]), "row 1 .* start must be"),
        (([0, 3], [1, 2], [1, 0]), "row 1 .* no less than start"),
        (([0, 0], [np.nan, 2], [1, 0]), "row 0 .* stop must be"),
        (([0, 0], [1, 2], [1, 2]), "true or false"),
        (([0, 0], [1, 2], [1, 0], [1, np.nan]), "blanks filled"),
        (([0, 0], ["a", 2], [1, 0]), "arrays of numbers"),
    ],
)
def test_malformed_intervals_are_refused(arrays, words):
    with pytest.raises(EngineError, match=words):
        fit_weibull_phm(*arrays)
