"""Luck must not win an analysis, and its intervals must hold what they promise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import weibull_min

from engine.evaluation.choice import calibrate, choose
from engine.evaluation.comparing import cheaper_by, saving_on, sharper_by
from engine.evaluation.replay import Predictions, Replay, rows_of
from engine.histories.failing_at_limits import ended_at_limits
from engine.histories.histories import Limits
from engine.options import Options
from engine.rules.alarm import tune_alarm
from tests.engine.kinds.phm.hazard.cases import histories

OPTIONS = Options(1, 10, 10)


def trial(ends, share, score=0.0, misses=0):
    """Failed lives, all but the first `misses` replaced at this share of their length."""
    lives, stop = len(ends), np.where(np.arange(len(ends)) < misses, np.inf, share * ends)
    ones, none = np.ones(lives), Predictions(*np.empty((7, 0)))
    return Replay(np.arange(lives), ones, 0 * ones, ends, ends, ones > 0, ones < 0, stop, stop, score * ones, none)


def lengths(lives, seed=0):
    return 100 * np.random.default_rng(seed).weibull(3, lives)


@pytest.mark.parametrize(
    ("lives", "others", "expected"),
    [
        (15, {"simple": (0.8, 1.0, 1), "elaborate": (0.8, 0.5, 0)}, ("simple", "simple", "readings_help")),
        (200, {"simple": (0.8, 1.0, 20), "elaborate": (0.8, 0.5, 0)}, ("elaborate", "elaborate", "readings_help")),
        (15, {"simple": (0.8, 1.0, 0), "elaborate": (0.82, 1.01, 0)}, ("simple", "simple", "readings_help")),
        (200, {"simple": (0.6, 1.0, 0), "alarm": (0.9, 0.0, 0)}, ("alarm", "simple", "readings_help")),
        (15, {"simple": (0.55, 0.05, 0), "alarm": (0.6, 0.0, 0)}, ("age", "age", "readings_do_not_help")),
        (5, {"simple": (0.6, 0.1, 0)}, ("age", "age", "too_few_records")),
    ],
    ids=["one miss is luck", "twenty are not", "a tie", "a clearly cheaper alarm", "no clear gain", "five lives"],
)
def test_only_a_clear_lead_wins(lives, others, expected):
    trials = {name: trial(lengths(lives), *each) for name, each in ({"age": (0.5,)} | others).items()}
    choice = choose(trials, ["age"], ["alarm"], OPTIONS, limit_stated=False)
    assert (choice.name, choice.model, choice.ground) == expected


def test_an_erratic_model_does_not_stand_in_the_way_of_one_with_a_few_large_gains():
    ends, first = lengths(13), np.arange(13) < 3
    scores = {"age": 0.0, "erratic": np.where(np.arange(13) < 1, -400.0, 30.0), "trees": np.where(first, 10.0, -0.1)}
    choice = choose({name: trial(ends, 0.5, each) for name, each in scores.items()}, ["age"], [], OPTIONS, False)
    assert (choice.name, choice.ground) == ("trees", "readings_help")


def test_an_age_that_cost_more_gives_way_to_running_to_failure():
    ends = np.sort(lengths(20))
    trials = {"run_to_failure": trial(ends, np.inf), "age": trial(ends, 0.01, misses=17)}
    assert choose(trials, [*trials], [], OPTIONS, limit_stated=False).name == "run_to_failure"


def test_a_rule_is_not_passed_over_for_running_to_failure_that_it_clearly_beats():
    ends = lengths(20)
    alarm = replace(trial(ends, 0.9), stop=np.where(np.arange(20) < 6, 0.9 * ends, np.inf))
    trials = {"run_to_failure": trial(ends, np.inf), "age": trial(ends, 0.05, misses=10), "alarm": alarm}
    assert cheaper_by(alarm, trials["age"], OPTIONS) < 2 < cheaper_by(alarm, trials["run_to_failure"], OPTIONS)
    assert choose(trials, ["run_to_failure", "age"], ["alarm"], OPTIONS, limit_stated=False).name == "alarm"


def test_a_stated_limit_of_failure_needs_no_proof_but_is_not_called_proved():
    trials = {"age": trial(lengths(5), 0.5), "wear": trial(lengths(5), 0.6, 0.1)}
    choice = choose(trials, ["age"], [], OPTIONS, limit_stated=True)
    assert (choice.name, choice.ground) == ("wear", "too_few_records")


def test_a_lead_by_chance_is_a_standard_normal():
    random, ends = np.random.default_rng(0), lengths(100)
    leads = [sharper_by(trial(ends, 0.5, random.normal(size=100)), trial(ends, 0.5)) for _ in range(500)]
    assert (np.mean(leads), np.std(leads)) == pytest.approx((0, 1), abs=0.1)


@pytest.mark.slow
def test_the_interval_of_a_saving_holds_the_truth_nine_times_in_ten():
    # Replacing at half of each life, but missing those that fail before 60, against running to failure.
    short, mean = weibull_min(3, scale=100).cdf(60), weibull_min(3, scale=100).mean()
    worked = mean / 2 + weibull_min(3, scale=100).expect(ub=60) / 2
    truth, held = 1 - (1 + 9 * short) / worked / (10 / mean), []
    for seed in range(200):
        ends = np.sort(lengths(100, seed))
        saving = saving_on(trial(ends, 0.5, misses=(ends < 60).sum()), ends * np.inf, OPTIONS, 0.9)
        held.append(saving.lower < truth < saving.upper)
    assert np.mean(held) == pytest.approx(0.9, abs=0.05)


def test_calibration_finds_the_true_quantiles_of_an_overconfident_model_among_suspensions():
    random, believed, true = np.random.default_rng(0), weibull_min(4, scale=100), weibull_min(2, scale=80)
    life, removal = true.rvs(20_000, random_state=random), random.uniform(0, 400, 20_000)
    left = np.minimum(life, removal)
    # Every tenth suspension is kept, and counts for ten.
    weight = np.where(life < removal, 1, 10 * (np.arange(20_000) % 10 == 0))
    made = rows_of(Predictions(left, left, left, believed.cdf(left), left, life < removal, weight), weight > 0)
    calibration = calibrate(made, 16_000, 0.9)
    chances = np.array([0.05, 0.25, 0.5, 0.95])
    assert believed.ppf(calibration.stated_for(chances)) == pytest.approx(true.ppf(chances), rel=0.04)


def test_a_life_fails_where_it_last_crossed_a_limit_and_a_spike_is_no_failure():
    readings = [[9, 4, 8, 6, 2, 1], [9, 4, 8, 7, 6, 0], [4, 3, 3, 2, 2, 1]]
    rows = [(life, 10 * (step + 1), value) for life, own in enumerate(readings) for step, value in enumerate(own)]
    lives = replace(histories([70.0] * 3, [False] * 3, rows, ["pad"]), limits={"pad": Limits(fails_below=5.0)})
    ended = ended_at_limits(lives, caveats := [])
    assert (ended.end.tolist(), ended.failed.tolist()) == ([42.5, 70, 10], [True, False, True])
    assert caveats[0].message.endswith(": 2.")


def test_a_tuned_alarm_finds_the_reading_its_direction_and_a_limit_with_a_margin():
    random, ends = np.random.default_rng(0), 100 * np.random.default_rng(1).lognormal(0, 0.3, 60)
    life, step = np.nonzero(np.arange(2.0, 400, 2) < ends[:, None])
    age = 2.0 * (step + 1)
    thickness = 10 - 8 * age / ends[life] + random.normal(0, 0.05, len(age))
    rows = np.column_stack([life, age, random.normal(size=len(age)), thickness])
    alarm = tune_alarm(histories(ends, ends > 0, rows, ["noise", "thickness"]), OPTIONS, [1])
    assert (alarm.measurement, alarm.above) == ("thickness", None)
    assert np.minimum.reduceat(thickness, np.searchsorted(life, np.arange(60))).max() < alarm.below < 3
