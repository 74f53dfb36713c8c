"""Whole forests, judged on fresh lives from the same simulation."""

from dataclasses import replace

import numpy as np
import pytest

from engine.errors import EngineError
from engine.evaluation.accounts import account
from engine.evaluation.replay import replay
from engine.histories.histories import Limits
from engine.histories.moments import Moments, moments_of, present
from engine.kinds.forest.evidence import evidence_of
from engine.kinds.forest.fit import count_failures, fit_forest
from engine.options import Options
from engine.rules.readings import prepare
from tests.engine.kinds.forest.fleets import INTERVAL, SCALE, SHAPE, fleet
from wearline.kinds.forest import SurvivalForest
from wearline.kinds.forest.stored import describe, load_forest

OPTIONS = Options(preventive_cost=1, failure_cost=10, inspection_interval=INTERVAL)


def advised(fit, options=OPTIONS):
    return SurvivalForest().optimise(load_forest(describe(fit.model)), options, lambda _: None)


def reading(lives, column, rows, value):
    readings = lives.readings.copy()
    readings[rows, column] = value
    return replace(lives, readings=readings)


@pytest.fixture(scope="module")
def fit():
    return fit_forest(fleet(200, cut=True))


@pytest.mark.slow
def test_it_costs_on_fresh_lives_what_it_says_and_its_intervals_hold(fit):
    policy, fresh = advised(fit), fleet(600, seed=1)
    found = account(replay(policy, fresh, policy.rule.alternatives["age"].age), OPTIONS)
    # Against running to failure, since a hundred failures settle the mean life itself only roughly.
    said = policy.rule.alternatives["control_limit"].cost_rate / policy.rule.alternatives["run_to_failure"].cost_rate
    assert found.policy.cost_rate / found.run_to_failure.cost_rate == pytest.approx(said, rel=0.1)
    assert found.policy.cost_rate < 1.3 * 600 / fresh.end.sum() < 0.5 * found.age.cost_rate
    assert 0.85 < found.remaining_life.coverage < 0.95
    failures, expected = count_failures(fit.model, fresh)
    assert expected == pytest.approx(failures, rel=0.15)


def test_it_names_the_reading_that_warns(fit):
    evidence, policy, fresh = evidence_of(fit), advised(fit), fleet(40, seed=1)
    assert evidence.verdict.grade == "sound"
    assert evidence.importance["errors"] > 0.9
    assert sum(each.failures for each in evidence.risk_groups) == fit.lives.failed.sum()
    factors = policy.predictor.risk_factors(policy.states(fresh, present(fresh)))
    assert np.median(factors["errors"]) > 10 > 1.25 > np.median(factors.get("noise", 1.0))


def test_a_state_is_the_same_live_in_a_replay_and_from_storage(fit):
    policy, lives = advised(fit), fleet(5, seed=2, cut=True)
    moments = moments_of(lives)
    replayed, then = policy.states(lives, moments), lives.until(*moments)
    live = policy.states(then, present(then))
    assert np.array_equal(replayed.condition, live.condition)
    assert np.array_equal(policy.decide(policy.load(policy.dump(live))).wait, policy.decide(replayed).wait)


@pytest.mark.slow
def test_noise_leaves_it_going_by_age():
    fits = [fit_forest(fleet(40, seed, warns=False)) for seed in range(10)]
    assert sum(each.model.forest.blend.trust == 0 for each in fits) >= 9
    fit = min(fits, key=lambda each: each.gain)
    costs = advised(fit).rule.alternatives
    assert costs["control_limit"].cost_rate == pytest.approx(costs["age"].cost_rate)
    assert "readings_do_not_help" in [each.code for each in evidence_of(fit).verdict.warnings]


def test_advice_is_withheld_only_for_a_reading_that_matters(fit):
    policy, lives = advised(fit), fleet(1, seed=1)
    now = Moments(np.zeros(1, int), np.array([100.0]))
    for rows, flag in (slice(None), "missing_readings"), (slice(3, None), "stale_readings"):
        assert prepare(policy, reading(lives, 0, rows, np.nan), now, 2 * INTERVAL).flags[flag]
        assert prepare(policy, reading(lives, 1, rows, np.nan), now, 2 * INTERVAL).is_sound


def test_a_text_attribute_parts_short_lives_from_long():
    lives = fleet(300, warns=False).measurements([])
    weak = np.arange(300) % 2 == 0
    lives = replace(lives, end=lives.end / np.where(weak, 4, 1), attributes={"maker": np.where(weak, "A", "B")})
    policy = advised(fit_forest(lives))
    new = replace(lives.until(np.arange(3), np.zeros(3)), attributes={"maker": np.array(["A", "B", "C"])})
    states = policy.states(new, present(new))
    medians = policy.predictor.remaining_life(states).summarise(np.array([0.5]))[1][:2, 0]
    assert medians == pytest.approx(SCALE * np.log(2) ** (1 / SHAPE) / np.array([4, 1]), rel=0.2)
    assert states.flags["missing_attribute"].tolist() == [False, False, True]


@pytest.mark.slow
def test_counts_weigh_as_so_many_lives():
    lives = fleet(150, cut=True)
    counted = replace(lives, count=np.where(lives.failed, 1.0, 20.0))
    whole = lives.lives(np.repeat(np.arange(len(lives.end)), counted.count.astype(int)))
    young = lives.until(np.flatnonzero(is_old := (lives.entry == 0) & (lives.end > 50)), np.full(is_old.sum(), 50.0))
    policies = [advised(fit_forest(each)) for each in (lives, counted, whole)]
    lives_left = [each.predictor.remaining_life(each.states(young, present(young))) for each in policies]
    once, weighted, repeated = (
        each.failure_probability(np.full((is_old.sum(), 1), 150.0)).mean() for each in lives_left
    )
    assert weighted == pytest.approx(repeated, rel=0.25)
    assert weighted < once / 3


def test_a_reading_about_to_reach_its_limit_is_a_risk_that_no_failure_taught():
    lives = replace(fleet(30, warns=False), limits={"errors": Limits(fails_above=100.0)})
    policy, fresh = advised(fit_forest(lives)), fleet(1, seed=1, warns=False)
    rising = reading(fresh, 0, slice(0, 3), [30.0, 60.0, 90.0])
    now = Moments(np.zeros(1, int), np.array([30.0]))
    calm, due = (policy.decide(policy.states(each, now)).wait[0] for each in (fresh, rising))
    assert due < 10 / 3 < calm


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("shape", [0.5, 30])
def test_a_handful_of_lives_gives_a_doubtful_model_and_finite_advice(count, shape):
    fit = fit_forest(lives := fleet(count, shape=shape))
    assert evidence_of(fit).verdict.grade == "doubtful"
    policy = advised(fit)
    old = replace(lives, end=100 * lives.end)
    assert np.isfinite(policy.decide(policy.states(old, present(old))).life.summarise(np.array([0.5]))[0]).all()


def test_what_cannot_be_fitted_is_named():
    lives = fleet(5)
    with pytest.raises(EngineError, match="no failures"):
        fit_forest(replace(lives, failed=np.zeros(5, bool)))
    with pytest.raises(EngineError, match="no measurement 'eror'"):
        fit_forest(lives, ["eror"])
