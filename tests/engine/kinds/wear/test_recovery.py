"""The wear model on simulated fleets, judged on other lives of the same fleet."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtri

from engine.errors import EngineError
from engine.evaluation.accounts import account
from engine.evaluation.replay import replay
from engine.histories.histories import Limits
from engine.histories.moments import moments_of, present
from engine.kinds.wear.backstop import held_to_limits
from engine.kinds.wear.evidence import gather_evidence, reach_verdict
from engine.kinds.wear.fitting import fit_wear
from engine.kinds.wear.model import CHANCES
from engine.kinds.wear.predictor import WearPredictor, new_life
from engine.options import Options
from engine.rules.readings import prepare
from engine.rules.standard import optimise
from tests.engine.kinds.wear.fleets import cracks, engines, entering_at, fleet, gearboxes, pads, removed_at, spoiled

OPTIONS = Options(preventive_cost=1, failure_cost=10, inspection_interval=40)


def judged(known, unseen):
    """At random moments: how often the 90% range holds, and the median's error in lives, late in a life."""
    model, random = fit_wear(known).model, np.random.default_rng(0)
    lives = np.sort(random.choice(len(unseen.end), 300, p=unseen.end / unseen.end.sum()))
    gone, end, predictor = random.random(len(lives)), unseen.end[lives], WearPredictor(model)
    cut = unseen.until(lives, gone * end)
    life = predictor.remaining_life(predictor.states(cut, present(cut), OPTIONS.inspection_interval))
    lower, median, upper = (life.summarise(np.array([0.05, 0.5, 0.95]))[1] / end[:, None] - (1 - gone)[:, None]).T
    return SimpleNamespace(
        model=model,
        held=np.mean((lower <= 0) & (upper >= 0)),
        too_soon=np.mean(lower > 0),
        error=np.median(np.abs(median[gone > 0.7])),
    )


def mean_life(model):
    return new_life(model).summarise(np.array([0.5]))[0].item()


@cache
def pad_policy():
    return optimise(WearPredictor(fit_wear(spoiled(pads(0, 30), 0, spikes=0.02)).model), OPTIONS)


@pytest.mark.parametrize(
    ("known", "unseen"),
    [
        pytest.param(lambda: removed_at(pads(0, 15), 600), lambda: pads(1, 100), id="no failure"),
        pytest.param(lambda: removed_at(cracks(0, 20), 100), lambda: cracks(1, 100), id="young cracks"),
        pytest.param(lambda: replace(pads(0, 12), limits={}), lambda: pads(1, 100), id="no limit"),
        pytest.param(
            lambda: spoiled(pads(0, 25), 0, 0.2, 0.03), lambda: spoiled(pads(1, 100), 1, 0.2, 0.03), id="spikes"
        ),
    ],
)
@pytest.mark.slow
def test_steady_wear_is_predicted_within_its_range(known, unseen):
    found = judged(known(), unseen())
    assert found.held > 0.83
    assert found.too_soon < 0.1
    assert found.error < 0.04


@pytest.mark.parametrize("load", ["regimes", "continuous"])
@pytest.mark.slow
def test_a_load_and_blanks_cost_little_and_idle_sensors_are_left_out(load):
    found = judged(*(spoiled(engines(seed, count, load=load), seed, 0.1) for seed, count in ((0, 15), (1, 100))))
    assert found.model.corrections.names == ("sensor_0", "sensor_1", "sensor_2", "sensor_3", "sensor_5")
    assert len(found.model.corrections.conditions.regimes) == (3 if load == "regimes" else 0)
    assert 0.83 < found.held < 0.98
    assert found.error < 0.03


@pytest.mark.slow
def test_two_unlabelled_faults_are_told_apart():
    found = judged(engines(0, 30, faults=2), engines(1, 100, faults=2))
    assert [mechanism.share for mechanism in found.model.parts[0].mechanisms] == pytest.approx([0.5, 0.5], abs=0.02)
    assert 0.83 < found.held < 0.98
    assert found.error < 0.03


@pytest.mark.slow
def test_iron_that_rises_late_is_seen_through_the_oil_changes():
    found = judged(gearboxes(0, 20), gearboxes(1, 100))
    [part] = found.model.parts
    assert part.mechanisms[0].starts_late
    assert part.typical_life * np.exp(part.mechanisms[0].curve.log_lead) == pytest.approx(1500, rel=0.2)
    assert found.held > 0.83


@pytest.mark.slow
def test_failures_without_warning_are_kept_apart_from_wear():
    fit = fit_wear(lives := pads(0, 50, sudden=0.3))
    last = lives.readings[np.diff(lives.life, append=-1) != 0, 0]
    assert len(fit.model.parts) == 1
    assert ((fit.worn_out[0, np.unique(lives.life)] > 0.5) == (last < 3)).mean() > 0.95
    assert 0.12 < fit.model.parts[0].sudden_hazard(np.array(1000 / fit.model.parts[0].typical_life)) < 0.45


def test_late_entry_does_not_lengthen_lives():
    survivors = entering_at(lives := pads(0, 120), np.resize([300.0, 1000.0, 1100.0], 120))
    assert survivors.end.mean() > 1.05 * lives.end.mean()
    assert mean_life(fit_wear(survivors).model) == pytest.approx(lives.end.mean(), rel=0.05)


def test_an_attribute_that_doubles_life_is_found_and_an_idle_one_is_not():
    make = np.array(["hard", "soft"] * 20)
    lives = removed_at(pads(0, 40, strength=np.where(make == "hard", 2.0, 1.0)), 900)
    attributes = {"make": make, "bay": np.random.default_rng(0).random(40)}
    predictor = WearPredictor(fit_wear(replace(lives, attributes=attributes)).model)
    new = replace(lives, attributes=attributes).until(np.arange(2), np.zeros(2))
    hard, soft = predictor.remaining_life(predictor.states(new, present(new), OPTIONS.inspection_interval)).summarise(
        np.array([0.5])
    )[1][:, 0]
    assert (predictor.inputs.sources, hard / soft) == (["thickness", "make"], pytest.approx(2, rel=0.2))


def test_the_nearer_of_two_limits_decides():
    one, other = (removed_at(pads(seed, 12, every=50.0), 500) for seed in (0, 1))
    lives = []
    for life in range(12):
        ages, own = one.age[one.life == life], other.lives(np.array([life]))
        growth = 12 - np.interp(ages, own.age, own.readings[:, 0])
        lives.append((500, ages, np.column_stack([one.readings[one.life == life, 0], growth])))
    limits = {"thickness": Limits(fails_below=2.0), "play": Limits(fails_above=10.0)}
    predictor = WearPredictor(fit_wear(removed_at(fleet(lives, limits, limits=limits), 499)).model)
    ages = np.arange(50.0, 401.0, 50.0)
    now = fleet([(400, ages, np.column_stack([12 - ages / a, ages / b])) for a, b in ((60, 120), (120, 60))], limits)
    ranges = predictor.remaining_life(predictor.states(now, present(now), OPTIONS.inspection_interval)).summarise(
        np.array([0.05, 0.95])
    )[1]
    assert all(lower < 200 < upper < 450 for lower, upper in ranges)  # by the other reading, each has 800 left


@pytest.mark.slow
def test_the_long_run_cost_is_what_other_lives_then_cost():
    policy, lives = pad_policy(), pads(1, 200)
    spent = account(replay(policy, lives), OPTIONS).policy
    assert spent.cost_rate == pytest.approx(policy.rule.alternatives["control_limit"].cost_rate, rel=0.15)
    assert spent.cost_rate < 1.2 / lives.end.mean()


def test_a_replay_knows_no_more_than_live_advice_did():
    policy, lives = pad_policy(), spoiled(pads(2, 3), 2, blanks=0.2, spikes=0.1)
    moments = moments_of(lives)
    replayed, live = prepare(policy, lives, moments), prepare(policy, cut := lives.until(*moments), present(cut))
    assert replayed.states.condition == pytest.approx(live.states.condition, rel=1e-4)
    assert replayed.flags["reading_doubted"].any()
    assert all((raised == live.flags[flag]).all() for flag, raised in replayed.flags.items())


def test_a_doubted_jump_earns_no_life_and_withholds_advice_if_it_would_mean_failure():
    def after(*last):
        thickness = np.append([11.6, 11.2, 10.8, 10.4, 10.0], last)
        life = pads(0, 1).until(np.zeros(1, int), np.array([40.0 * len(thickness)]))
        ages = 40.0 * np.arange(1, len(thickness) + 1)
        life = replace(life, life=np.zeros(len(ages), int), age=ages, readings=thickness[:, None])
        return prepare(pad_policy(), life, present(life))

    assert after(9.6).is_sound
    assert not after(2.2).is_sound
    assert after(2.2, np.nan).flags["jump_unconfirmed"]
    assert after(15.0).flags["reading_doubted"]
    assert after(15.0).states.condition[0, 16] <= after(10.0).states.condition[0, 16]


def test_a_unit_about_to_pass_its_limit_is_given_no_more_than_its_pace_allows():
    lives = pads(0, 3).until(np.arange(3), np.full(3, 200.0))
    readings = np.array([[11.0], [7.0], [3.0], [11.0], [10.6], [10.2]])
    lives = replace(lives, life=np.repeat([0, 1], 3), age=np.tile([120.0, 160, 200], 2), readings=readings)
    hopeful = np.tile(500 * np.exp(0.1 * ndtri(CHANCES)), (3, 1))
    held, is_cut = held_to_limits(hopeful, lives, present(lives), 40, np.ones(3, bool))
    assert is_cut.tolist() == [True, False, False]
    assert [np.interp(0.5, CHANCES, each) for each in held] == pytest.approx([10, 500, 500], rel=0.02)


@pytest.mark.slow
def test_a_limit_that_no_life_has_neared_is_doubtful_and_one_on_a_constant_reading_is_named():
    young = removed_at(pads(0, 12), 250)
    readings = np.column_stack([young.readings, np.zeros(len(young.age))])
    columns = {"names": ("thickness", "crack"), "when_new": np.full(2, np.nan), "reset_by_service": np.ones(2, bool)}
    limits = young.limits | {"crack": Limits(fails_above=5.0)}
    one_sudden = np.arange(12) == 0
    fit = fit_wear(replace(young, readings=readings, limits=limits, failed=one_sudden, running=~one_sudden, **columns))
    assert [each.code for each in fit.caveats] == ["limit_not_followed"]
    assert reach_verdict(fit, gather_evidence(fit)).grade == "doubtful"


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"limits": {}}, "no_failures"),
        ({"limits": {"thickness": Limits(fails_above=2.0)}}, "limit_already_passed"),
        ({"operating": frozenset({"thickness"})}, "no_readings"),
    ],
)
def test_records_that_cannot_say_where_lives_end_are_refused(change, code):
    with pytest.raises(EngineError) as refusal:
        fit_wear(replace(removed_at(pads(0, 4), 300), **change))
    assert refusal.value.code == code
