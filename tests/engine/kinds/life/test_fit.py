"""Fits and their bounds, against scipy's distributions, closed forms and published values."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from engine import EngineError, fit_life, fit_weibull_phm
from engine.arrays import ignore_progress
from engine.kinds.life.distribution import Distribution, LifeLeft
from engine.kinds.life.evidence import gather_evidence
from engine.kinds.phm.evidence.estimates import judge_estimates
from engine.kinds.phm.fitting import Specification, Term, fit_model
from tests.engine.kinds.life.coverage import coverage
from tests.engine.kinds.phm.hazard.cases import histories


class Mixture(stats.rv_continuous):
    def _sf(self, t, eta_1, beta_1, eta_2, beta_2, share):
        return share * np.exp(-((t / eta_1) ** beta_1)) + (1 - share) * np.exp(-((t / eta_2) ** beta_2))

    def _cdf(self, t, *parameters):
        return 1 - self._sf(t, *parameters)

    def _pdf(self, t, eta_1, beta_1, eta_2, beta_2, share):
        density = stats.weibull_min.pdf
        return share * density(t, beta_1, 0, eta_1) + (1 - share) * density(t, beta_2, 0, eta_2)


# scipy's own form of each distribution, and the parameters to simulate with.
TRUTHS = {
    "weibull": (lambda eta, beta: stats.weibull_min(beta, 0, eta), {"eta": 900, "beta": 2}),
    "weibull3": (
        lambda eta, beta, threshold: stats.weibull_min(beta, threshold, eta),
        {"eta": 500, "beta": 1.8, "threshold": 400},
    ),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, 0, math.exp(mu)), {"mu": 6.5, "sigma": 0.8}),
    "loglogistic": (lambda scale, beta: stats.fisk(beta, 0, scale), {"scale": 700, "beta": 3}),
    "gamma": (lambda scale, shape: stats.gamma(shape, 0, scale), {"scale": 300, "shape": 2.5}),
    "exponential": (lambda rate: stats.expon(0, 1 / rate), {"rate": 1e-3}),
    "weibull_mixture": (Mixture(a=0), {"eta_1": 150, "beta_1": 1.5, "eta_2": 1_000, "beta_2": 4, "share": 0.3}),
}


def sample(name, count, seed=0):
    """Exact, suspended, left- and interval-censored lives, a third of which enter late."""
    random = np.random.default_rng(seed)
    life = Distribution(name, TRUTHS[name][1]).age_at(random.exponential(size=count))
    entry = np.where(random.random(count) < 0.3, random.uniform(0, 500, count), 0.0)
    life, entry = life[life > entry], entry[life > entry]
    stop, found = entry + random.uniform(200, 3_000, len(life)), random.random(len(life)) < 0.3
    failed = life < stop
    age = np.where(failed, np.where(found, 200 * np.ceil(life / 200), life), stop)
    sound_until = np.where(failed & found, age - 200, np.nan)
    return {"age": age, "failed": failed, "entry": entry, "sound_until": sound_until}


def log_likelihood(life, age, failed, entry, sound_until):
    exact, found = failed & np.isnan(sound_until), ~np.isnan(sound_until)
    windows = life.sf(np.maximum(sound_until, entry)[found]) - life.sf(age[found])
    terms = life.logpdf(age[exact]), life.logsf(age[~failed]), np.log(windows), -life.logsf(entry)
    return sum(each.sum() for each in terms)


def codes(caveats):
    return {each.code for each in caveats}


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.slow
def test_each_distribution_is_ranked_first_on_its_own_lives_at_the_peak_of_scipys_likelihood(name):
    lives, (make, truth) = sample(name, 4_000), TRUTHS[name]
    fit = fit_life(**lives)
    assert fit.distribution == fit.ranking[0].distribution == name
    assert fit.log_likelihood == pytest.approx(log_likelihood(make(**fit.parameters), **lives), abs=1e-5)
    for parameter, error in fit.standard_errors.items():
        value = fit.parameters[parameter]
        assert abs(value - truth[parameter]) < 4 * error
        for nudged in value - error / 200, value + error / 200:
            assert log_likelihood(make(**fit.parameters | {parameter: nudged}), **lives) < fit.log_likelihood
    b10 = fit.b_life(10)
    assert b10.lower < b10.value == pytest.approx(make(**fit.parameters).ppf(0.1))
    assert fit.reliability(b10.lower).lower == pytest.approx(0.9, abs=1e-3)
    assert fit.reliability(b10.upper).upper == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize("name", TRUTHS)
def test_the_life_left_is_scipys_and_stays_finite_at_any_age(name):
    make, parameters = TRUTHS[name]
    life, truth, ages = Distribution(name, parameters), make(**parameters), np.array([0.0, 300.0, 1_500.0])
    means, quantiles = LifeLeft(life, ages).summarise(np.array([0.05, 0.5]))
    for age, mean, row in zip(ages, means, quantiles, strict=True):
        beyond = integrate.quad(truth.sf, age, 2e3)[0] + integrate.quad(truth.sf, 2e3, np.inf)[0]
        assert mean == pytest.approx(beyond / truth.sf(age), rel=1e-5)
        assert truth.sf(age + row) / truth.sf(age) == pytest.approx([0.95, 0.5])
    far = LifeLeft(life, np.array([1e4, 1e6, 1e9, 1e12]))
    means, medians = far.summarise(np.array([0.5]))
    assert ((medians[:, 0] < means) & (means < 3 * medians[:, 0])).all()
    assert far.failure_probability(medians) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e12, 1e200])
def test_the_unit_of_age_changes_nothing(unit):
    lives = sample("gamma", 150)
    scaled = lives | {name: lives[name] * unit for name in ("age", "entry", "sound_until")}
    for name in "weibull", "lognormal", "gamma", "weibull3":
        own, other = (fit_life(**each, distribution=name) for each in (lives, scaled))
        assert np.array(other.b_life(10)) / unit == pytest.approx(own.b_life(10), rel=1e-4)
        assert other.life.mean / unit == pytest.approx(own.life.mean, rel=1e-4)


def test_counts_are_repeated_rows():
    lives = sample("weibull", 60)
    count = np.random.default_rng(0).integers(0, 4, len(lives["age"]))
    repeated = fit_life(**{name: np.repeat(column, count) for name, column in lives.items()})
    counted = fit_life(**lives, count=count)
    assert counted.parameters == pytest.approx(repeated.parameters)
    assert counted.b_life(10) == pytest.approx(repeated.b_life(10))


def test_published_fits(shared_data):
    folder = shared_data / "lifetimes"
    time, event, entry = np.loadtxt(folder / "power_transformers.csv", delimiter=",", skiprows=1).T
    fit = fit_life(time, event, entry=entry, distribution="weibull")
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx((81.4432, 3.46597, -1698.2428), rel=2e-6)
    days, found = np.loadtxt(folder / "turbine_cracks.csv", delimiter=",", skiprows=1).T
    fit = fit_life([*days, days[-1]], [1] * 8 + [0], sound_until=[0, *days], count=[*found, 167 - found.sum()])
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx((2182.00, 1.48477, -309.631), rel=3e-6)
    recorded = gather_evidence(fit, [], 0.95).recorded
    assert recorded.failed == pytest.approx(found.cumsum() / 167)


def test_bounds_on_ten_lognormal_lives_are_the_exact_ones():
    logs = np.random.default_rng(0).normal(5, 0.7, 10)
    fit, mean, deviation = fit_life(np.exp(logs), distribution="lognormal"), logs.mean(), logs.std(ddof=1)
    tails, error = np.array([0.975, 0.025]), deviation / math.sqrt(10)
    assert fit.interval("mu")[1:] == pytest.approx(mean - error * stats.t.ppf(tails, 9), abs=0.04 * error)
    assert fit.interval("sigma")[1:] == pytest.approx(deviation * np.sqrt(9 / stats.chi2.ppf(tails, 9)), rel=0.01)
    tolerance_limits = mean - error * stats.nct.ppf(tails, 9, stats.norm.ppf(0.9) * math.sqrt(10))
    assert np.log(fit.b_life(10)[1:]) == pytest.approx(tolerance_limits, abs=0.1 * error)


def test_on_many_failures_the_bounds_lie_where_the_likelihood_has_fallen_by_1_92():
    lives = sample("weibull", 5_000)
    fit = fit_life(**lives, distribution="weibull")
    for bound in fit.b_life(10)[1:]:

        def loss(beta, bound=bound):
            through = stats.weibull_min(beta, 0, bound / (-math.log(0.9)) ** (1 / beta))
            return fit.log_likelihood - log_likelihood(through, **lives)

        assert optimize.minimize_scalar(loss, bounds=(1.5, 2.5)).fun == pytest.approx(1.92, abs=0.08)


@pytest.mark.slow
def test_bounds_cover_at_ten_failures_with_covariates():
    """A coarse guard, which bounds by the standard error fail. `benchmarks.life` has the samples to measure it."""
    assert min(coverage("10 lives, all failed, two covariates", 60).values()) > 0.88


@pytest.mark.parametrize("seed", range(3))
def test_a_hazard_model_without_covariates_has_the_same_bounds(seed):
    lives = sample("weibull", 16, seed) | {"entry": None}
    records = histories(lives["age"], lives["failed"], sound_until=lives["sound_until"])
    theirs, own = (
        judge_estimates(fit_model(records, Specification()), ignore_progress),
        fit_life(**lives, distribution="weibull"),
    )
    for name in "beta", "eta":
        found = getattr(theirs, name)
        assert (found.value, found.lower, found.upper) == pytest.approx(own.interval(name), rel=2e-3)


def test_a_covariate_far_from_zero_leaves_the_bounds_on_the_shape_alone():
    random = np.random.default_rng(0)
    load = random.normal(size=15)
    ages = random.weibull(2, 15) / np.exp(load / 2)
    fleets = (histories(ages, [True] * 15, attributes={"load": each}) for each in (load, 20_000 + 10 * load))
    near, far = (
        judge_estimates(fit_model(each, Specification([Term("load")])), ignore_progress).beta for each in fleets
    )
    assert (far.lower, far.upper) == pytest.approx((near.lower, near.upper), rel=1e-3)


def test_weibayes_has_the_bounds_of_a_poisson_count():
    fit = fit_life([300, 400], [True, False], count=[2, 5], shape=2)
    exposure = 2 * 300**2 + 5 * 400**2
    expected = np.sqrt(2 * exposure / np.array([4, stats.chi2.ppf(0.975, 6), stats.chi2.ppf(0.025, 4)]))
    assert fit.interval("eta") == pytest.approx(expected)
    assert fit_life([10], [False], count=[100], shape=1).reliability(10)[1:] == pytest.approx((0.05**0.01, 1))


def test_intervals_that_span_decades_with_late_entry_reach_the_true_maximum():
    age, sound_until = np.array([1e1, 1e3, 1e6, 1e9, 5e2, 1e4]), np.array([0, 1e1, 1e3, 1e6, 0, np.nan])
    lives = {"age": age, "failed": ~np.isnan(sound_until), "entry": np.array([0, 0, 5.0, 0, 1, 0])}
    fit = fit_life(**lives, sound_until=sound_until, distribution="weibull")

    def loss(logs):
        return -log_likelihood(TRUTHS["weibull"][0](*np.exp(logs)), **lives, sound_until=sound_until)

    assert fit.log_likelihood == pytest.approx(-optimize.minimize(loss, [9, -1.5], method="Nelder-Mead").fun, abs=1e-6)


EARLY = stats.weibull_min.ppf(np.arange(0.5, 40) / 40, 0.8)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"age": [1, 2], "failed": [0, 0]}, "no failures"),
        ({"age": []}, "no failures"),
        ({"age": [1, 2, 3], "failed": [0, 0, 1]}, "3, is also the longest life"),
        ({"age": [5, 5, 5], "distribution": "lognormal"}, "5, is also the longest life"),
        ({"age": [5, 9], "sound_until": [0, 0]}, "nothing is known to have survived"),
        ({"age": [5, 5], "failed": [1, 0], "sound_until": [0, None]}, "every failure may have come at the age 5"),
        ({"age": [5, 9], "failed": [1, 0], "sound_until": [0, None]}, "do not settle its beta"),
        ({"age": [5, 9], "entry": [5, 9], "shape": 2}, "no time at risk"),
        ({"age": 100 + EARLY, "distribution": "weibull3"}, "grows without bound"),
        ({"age": EARLY, "distribution": "weibull_mixture"}, "mixture collapses"),
        ({"age": [*range(1, 20), 100], "distribution": "weibull_mixture", "count": [0] * 16 + [1] * 4}, "6 failures"),
        ({"age": [1, -2]}, r"row 1 \(counting from 0\), age"),
        ({"age": [1, 2], "failed": [1, 2]}, "true or false"),
        ({"age": [1, 2], "entry": [0]}, "shapes"),
        ({"age": ["one"]}, "age must hold numbers"),
        ({"age": [1, 2], "distribution": "normal"}, "Choose among"),
    ],
)
def test_refusals_name_their_cause(given, cause):
    with pytest.raises(EngineError, match=cause):
        fit_life(**given)


@pytest.mark.parametrize(
    ("given", "code", "grade"),
    [
        ({"age": [50, 80, 90], "failed": [1, 0, 0]}, "few_failures", "doubtful"),
        ({"age": [100, 200, 300], "failed": [1, 1, 0], "count": [20, 30, 40]}, "tied_failures", "doubtful"),
        ({"age": np.append(1 + EARLY, EARLY / 10), "failed": [1] * 40 + [0] * 40}, "no_survivors", "use_with_care"),
        ({"age": [0, *EARLY]}, "failure_at_age_zero", "use_with_care"),
        ({"age": 1e6 * EARLY ** (1 / 5_000)}, "high_shape", "use_with_care"),
        ({"age": EARLY**2}, "falling_hazard", "use_with_care"),
    ],
)
@pytest.mark.slow
def test_doubtful_lives_are_flagged(given, code, grade):
    verdict = gather_evidence(fit_life(**given), [], 0.95).verdict
    assert (verdict.grade, code in codes(verdict.warnings)) == (grade, True)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_and_series_stand_for_arrays(library):
    columns = {"start": [0.0] * 5, "stop": [3.0, 5, 6, 8, 9], "failed": [True, True, False, True, True]}
    frame = pytest.importorskip(library).DataFrame(columns | {"load": [1.0, 3, 2, 0, 2], "same": [1] * 5})
    given, covariates = [frame[name] for name in columns], frame[["load", "same"]]
    for names in covariates.columns, np.array(covariates.columns), None:
        with pytest.raises(EngineError, match=r"^same has the same value"):
            fit_weibull_phm(*given, covariates, names=names)
    assert fit_life(*given[1:], entry=given[0]).parameters == fit_life(columns["stop"], columns["failed"]).parameters
