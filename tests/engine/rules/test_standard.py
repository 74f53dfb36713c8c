"""The standard rules, on lives whose Weibull scale is shown by their first reading."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.moments import latest_readings, moments_of, present
from engine.histories.pieces import spread
from engine.options import Options
from engine.planning.forecast import forecast
from engine.prediction.inputs import Inputs
from engine.prediction.predictor import Predictor, Samples, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.pricing.endings import stops_of
from engine.rules.standard import optimise, standard_policy
from wearline.kinds.standard import PRICING

SHAPE, SCALES = 4.0, np.array([100.0, 300.0])
OPTIONS = Options(preventive_cost=1, failure_cost=10, inspection_interval=10)


class Weibulls(LifeDistribution):
    """A row with no scale has either, with equal chances."""

    def __init__(self, age, scale, shape=SHAPE):
        self.age, self.shape = age[:, None, None], shape
        self.scales = np.where(np.isnan(scale)[:, None], SCALES, scale[:, None])[:, None]
        self.log_range = np.tile(np.log([1e-3, 300 * 30 ** (1 / shape)]), (len(age), 1))

    def log_cumulative_hazard(self, ahead):
        now, then = (
            np.logaddexp.reduce(-((age / self.scales) ** self.shape), axis=2)
            for age in (self.age, self.age + ahead[..., None])
        )
        return np.log(np.maximum(now - then, 1e-300))


class Told(Predictor):
    """It reads the scale off the first reading. A new one has the `scale` given, or else either."""

    inputs = Inputs(["scale"])

    def __init__(self, lives=None, simulated=False, shape=SHAPE, scale=np.nan):
        self.lives, self.simulated, self.shape, self.scale = lives, simulated, shape, scale

    def states(self, histories, moments, interval):
        scale, read_at = latest_readings(histories, moments)
        return States(moments.age, np.nan_to_num(read_at[:, 0]), moments.age, scale)

    def remaining_life(self, states):
        return Weibulls(states.age, states.condition[:, 0], self.shape)

    def new_life(self):
        return Weibulls(np.zeros(1), np.array([self.scale]), self.shape)

    def samples(self, interval, seed=0):
        if self.lives is None:
            return None
        moments = moments_of(self.lives)
        return Samples(self.lives, moments, self.states(self.lives, moments, interval), self.simulated)


def fleet(count, seed=0, cut=False):
    random = np.random.default_rng(seed)
    scale = SCALES[np.arange(count) % 2]
    life = scale * random.weibull(SHAPE, count)
    entry = np.where(cut & (random.random(count) < 0.5), 10.0 * random.integers(1, 4, count), 0.0)
    end = np.minimum(life, entry + random.exponential(400, count)) if cut else life
    row, place = spread((end // 10).astype(int))
    seen = 10.0 * (place + 1) >= entry[row]
    row, age, none = row[seen], 10.0 * (place[seen] + 1), np.zeros(count)
    lives = Histories(
        np.arange(count), entry, end, end == life, end < life, none * np.nan, np.full(count, ""), none,
        row, age, scale[row, None], ("scale",), np.array([np.nan]), np.array([False]), np.empty(0, int), np.empty(0),
    )  # fmt: skip
    return lives.lives(end > entry)


def priced(options, lives=None, simulated=False):
    return optimise(Told(lives, simulated), options)


def cost_of_ages(ages):
    failing = np.mean(1 - np.exp(-((ages / SCALES) ** SHAPE)))
    worked = [quad(lambda t, s=s: np.exp(-((t / s) ** SHAPE)), 0, a)[0] for a, s in zip(ages, SCALES, strict=True)]
    return (1 + 9 * failing) / np.mean(worked)


def best_with_condition():
    """Each kind of life is replaced where K·h(t) = ρ, so the best pair of ages is found along that curve."""

    def cost(rate):
        return cost_of_ages((rate / 9 * SCALES**SHAPE / SHAPE) ** (1 / (SHAPE - 1)))

    return minimize_scalar(cost, bounds=(0.005, 0.05), options={"xatol": 1e-8}).fun


def test_the_best_age_is_that_of_the_integral():
    best = minimize_scalar(lambda age: cost_of_ages(np.full(2, age)), bounds=(10, 100))
    found = priced(replace(OPTIONS, rule="age", inspection_interval=None)).rule.alternatives
    assert (found["age"].age, found["age"].cost_rate) == pytest.approx((best.x, best.fun), rel=5e-3)
    assert found["run_to_failure"].cost_rate == pytest.approx(cost_of_ages(np.full(2, 900.0)), rel=1e-3)
    assert found["age"].cost_rate < found["block"].cost_rate < found["run_to_failure"].cost_rate


@pytest.mark.parametrize(("count", "cut", "simulated", "within"), [(200, False, True, 0.02), (3000, True, False, 0.08)])
@pytest.mark.slow
def test_sample_lives_price_the_rule(count, cut, simulated, within):
    policy = priced(OPTIONS, fleet(count, cut=cut), simulated)
    assert policy.rule.alternatives["control_limit"].cost_rate == pytest.approx(best_with_condition(), rel=within)
    assert 9 * policy.rule.pricing.break_even == pytest.approx(best_with_condition(), rel=within)


@pytest.mark.parametrize("rule", ["control_limit", "age", "run_to_failure", "rul_bound"])
def test_a_long_forecast_costs_what_the_stored_policy_says(rule):
    options = replace(OPTIONS, rule=rule)
    policy = standard_policy(
        Told(), options, PRICING.unpack(PRICING.pack(priced(options, fleet(400), True).rule.pricing))
    )
    lives = fleet(2).until(np.arange(2), np.full(2, 15.0))
    found = forecast([(policy, policy.states(lives, present(lives)))], 1500, 2, 0.9)
    assert found.cost.mean[1] / 2 / 1500 == pytest.approx(policy.rule.alternatives[rule].cost_rate, rel=0.03)


def test_replacements_keep_to_inspections_and_the_run_in():
    policy = priced(replace(OPTIONS, replace_at="inspection", minimum_age=55), lives := fleet(200), True)
    samples = policy.predictor.samples(10)
    stops = stops_of(lives, samples.moments, policy.decide(samples.states).wait)
    weak, strong = (set(stops[np.isfinite(stops) & (np.arange(200) % 2 == kind)]) for kind in (0, 1))
    assert weak == {60.0}
    assert strong in ({140.0}, {150.0}, {160.0})


def test_a_hazard_that_falls_never_calls_for_replacement():
    policy = optimise(Told(shape=0.7, scale=100.0), OPTIONS)
    age = np.array([0.0, 1.0, 10.0, 500.0])
    assert np.isinf(policy.decide(States(age, age, age, np.full((4, 1), 100.0))).wait).all()
    assert [each.code for each in policy.rule.pricing.caveats] == ["run_to_failure_is_best"]


def test_an_option_that_cannot_apply_is_named():
    with pytest.raises(EngineError, match="between_inspections"):
        priced(replace(OPTIONS, between_inspections="held"))
